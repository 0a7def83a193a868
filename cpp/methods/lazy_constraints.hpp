// Among many more constraints than variables, few can bind. So the problem is solved under some,
// the others are checked, and those that are violated join them.
#pragma once

#include "methods/monitor.hpp"

namespace maxdet {

// Otherwise as `solve_by_general_method`, to which it leaves the other problems.
Verdict solve_lazily(const Problem& problem, const Options& options, Monitor& monitor,
                     const char* label = nullptr);

}  // namespace maxdet
