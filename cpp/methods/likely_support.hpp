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
// Of two rising lists.
Indices united(const Indices& first, const Indices& second);

}  // namespace maxdet
