// Guesses which vectors an optimal design will use, by a first-order method that knows nothing of
// the other constraints. A bad guess costs rounds of the working set, and never accuracy.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

// Returns variables of `atoms` in rising order, of those whose `bound` is not negative. `scores`
// and `position` are workspace, one for each variable; the second is all -1.
Indices likely_support(const MatrixMap& atoms, const Indices& bound, Vector& scores,
                       Indices& position);

// Up to `count` of the variables whose score is above `least`, the highest, in rising order.
Indices highest(ConstVectorRef scores, double least, Index count);
// Up to `count` of the variables whose score is above `least`, in rising order: the highest, but
// for those whose coefficients are like one that is taken. On a fine grid, the highest alone would
// all be neighbours. `position` is as above.
Indices highest_apart(const MatrixMap& atoms, ConstVectorRef scores, double least, Index count,
                      Indices& position);
// Of two rising lists.
Indices united(const Indices& first, const Indices& second);

}  // namespace maxdet
