// The interior-point methods, which take any problem: the chosen one, and then what is left to try.
#pragma once

#include "methods/monitor.hpp"

namespace maxdet {

// `label` stands in for the name of the linear solver in the history.
Verdict solve_by_interior_point(const Problem& problem, const Options& options, Monitor& monitor,
                                const char* label = nullptr);

}  // namespace maxdet
