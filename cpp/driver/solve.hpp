// The core's entry point.
#pragma once

#include "methods/options.hpp"

namespace maxdet {

// Throws std::bad_alloc, with the estimated need if it is known, for a problem that is too large.
Outcome solve(const Problem& problem, const Options& options);

}  // namespace maxdet
