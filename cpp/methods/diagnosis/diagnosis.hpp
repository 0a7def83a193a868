// Finds out why a problem has no optimum, by solving the problems of auxiliary_problems.hpp.
//
// An interior-point method ends in the relative interior of the optimal set. So if any certificate
// has a W, or any direction makes G grow, the one that it finds does too.
#pragma once

#include "methods/context.hpp"

namespace maxdet {

// A strictly feasible x, if it finds one.
std::optional<Vector> phase_one(Context& context);

// A certificate that there is no optimum, if it finds one.
std::optional<Proposal> diagnose(Context& context);

}  // namespace maxdet
