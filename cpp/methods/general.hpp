// The methods that take any problem, and the choice among them.
#pragma once

#include "methods/monitor.hpp"

namespace maxdet {

// By the method that the options name, or under `kAuto` by the one that seems the cheapest. In the
// history, `label` stands in for the name of the linear solver, if it is not null.
Verdict solve_by_general_method(const Problem& problem, const Options& options, Monitor& monitor,
                                const char* label = nullptr);

}  // namespace maxdet
