// Chooses how each block's coefficients are stored, whatever form they came in.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

// The same problem to round-off, with the same flat layout: coefficients of rank one become
// vectors, dense data that are mostly zeros become sparse, and full sparse ones dense. Those that
// cancel are dropped.
Problem with_best_storage(const Problem& problem);
Block with_best_storage(Block block, Index variables);
Rows with_best_storage(const Rows& rows);

}  // namespace maxdet
