// A node's relaxation by the `Solver`, which needs neither a smooth value nor a feasible start.
#pragma once

#include "exact/effort.hpp"
#include "exact/node.hpp"

namespace maxdet::exact {

// Moves the node's weights to the optimum. If the duals give a better cut than `best`, that is
// replaced, and the node's bound lowered. `options` has the limits of the solve.
void solve_relaxation(const Experiment& experiment, Node& node, double cutoff, Options options,
                      Effort& effort, Cut& best);

}  // namespace maxdet::exact
