// Finds out why a problem has no optimum, by solving the problems of presolve/auxiliary.hpp.
//
// An interior-point method ends in the relative interior of the optimal set. So if any certificate
// has a W, or any direction makes G grow, the one that it finds does too.
#pragma once

#include "methods/run.hpp"

namespace maxdet {

// A strictly feasible x, if it finds one.
std::optional<Vector> phase_one(Run& run);

// Fills in the status and the certificate, and returns true, if it proves that there is no optimum.
bool diagnose(Run& run, Outcome& outcome);

}  // namespace maxdet
