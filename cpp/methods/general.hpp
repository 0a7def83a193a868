// The solver that takes any problem: the chosen method, and then what is left to try.
#pragma once

#include "methods/judge.hpp"
#include "methods/monitor.hpp"

namespace maxdet {

// `label` stands in for the name of the Newton system in the history. The outcome has no history.
Outcome solve_general(const Problem& problem, const Options& options, Monitor& monitor,
                      const char* label = nullptr);

// The outcome that a point deserves. `otherwise` is the status if it is not optimal.
Outcome conclude(Point point, const Assessment& assessment, double tol, Status otherwise);

}  // namespace maxdet
