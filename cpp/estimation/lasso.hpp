// The passes over the data of `sparse_precision`, before and after its solve.
//
// Its variables are the lower triangle of X, by columns, in units where the precision is T X T for
// a diagonal T. After them comes a t >= |X_pq| for each penalized entry.
#pragma once

#include "linalg/types.hpp"

namespace maxdet::lasso {

// One penalty for each entry, or the same for all.
struct Penalties {
  const double* values;
  Index order;  // zero if they are the same

  double operator()(Index p, Index q) const { return values[order == 0 ? 0 : p + q * order]; }
};

// The costs of X, and then those of a t for every entry below the diagonal.
void write_costs(ConstMatrixRef S, Penalties penalties, ConstVectorRef T, VectorRef costs);

// The two multipliers of a t sum to its cost, and both are positive where its entry is zero. So an
// entry is set to zero if it is within the smaller one's fraction, clamped to these limits.
void set_zeros(const int* entries, ConstVectorRef costs, ConstVectorRef multipliers, double least,
               double most, VectorRef x);

// The covariance is the inverse of the precision. It is the dual W instead where there is no
// inverse, or where that misses W by more than this fraction of a penalty.
void write_estimate(ConstVectorRef x, ConstMatrixRef W, Penalties penalties, double fraction,
                    ConstVectorRef T, MatrixRef covariance, MatrixRef precision);

}  // namespace maxdet::lasso
