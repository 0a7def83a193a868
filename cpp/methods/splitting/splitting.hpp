// Douglas-Rachford splitting, or ADMM, between the cones and the affine set. An iteration costs an
// eigendecomposition for each matrix block, and no Newton system.
#pragma once

#include "methods/monitor.hpp"

namespace maxdet {

// Given the flops spent and those that seem to remain, says whether to go on.
using Patience = std::function<bool(double spent, double remaining)>;

// Of one iteration and of all its factorizations, as those of a matrix product.
double splitting_flops(const Problem& problem);
double splitting_setup_flops(const Problem& problem);

// It finds no certificates: without an optimum it ends `kStalled`, at its last point.
Verdict solve_by_splitting(const Problem& problem, const Options& options, Monitor& monitor,
                           const Patience& patience);

}  // namespace maxdet
