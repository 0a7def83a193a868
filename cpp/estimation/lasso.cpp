#include "estimation/lasso.hpp"

#include <algorithm>

#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"

namespace maxdet::lasso {
namespace {

void unpack(const double* x, MatrixRef X) {
  for (Index q = 0; q < X.cols(); x += X.rows() - q++) std::copy_n(x, X.rows() - q, &X(q, q));
}

bool agrees(ConstMatrixRef inverse, ConstMatrixRef W, Penalties penalties, double fraction,
            ConstVectorRef T) {
  for (Index q = 0; q < W.cols(); ++q) {
    for (Index p = q; p < W.rows(); ++p) {
      const double penalty = penalties(p, q) * T[p] * T[q];
      if (std::abs(inverse(p, q) - W(p, q)) > fraction * penalty && penalty > 0) return false;
    }
  }
  return true;
}

}  // namespace

void write_costs(ConstMatrixRef S, Penalties penalties, ConstVectorRef T, VectorRef costs) {
  double *of_X = costs.data(), *of_t = of_X + triangle(S.rows());
  for (Index q = 0; q < S.cols(); ++q) {
    *of_X++ = T[q] * S(q, q) * T[q];
    for (Index p = q + 1; p < S.rows(); ++p) {
      const double size = 2 * T[p] * T[q];
      *of_X++ = size * S(p, q);
      *of_t++ = size * penalties(p, q);
    }
  }
}

void set_zeros(const int* entries, ConstVectorRef costs, ConstVectorRef multipliers, double least,
               double most, VectorRef x) {
  for (Index t = 0; t < costs.size(); ++t) {
    double& entry = x[entries[t]];
    if (entry == 0) continue;
    const double margin = std::min(multipliers[2 * t], multipliers[2 * t + 1]) / costs[t];
    if (std::abs(entry) <= std::min(std::max(margin, least), most)) entry = 0;
  }
}

void write_estimate(ConstVectorRef x, ConstMatrixRef W, Penalties penalties, double fraction,
                    ConstVectorRef T, MatrixRef covariance, MatrixRef precision) {
  MatrixRef L = precision;
  unpack(x.data(), L);
  const bool is_definite = cholesky(L);
  if (is_definite) {
    invert_lower(L);
    inverse_from(L, covariance);
  }
  if (!is_definite || !agrees(covariance, W, penalties, fraction, T)) covariance = W;
  unpack(x.data(), precision);
  mirror(precision);
  const Vector roots = T.cwiseInverse();
  for (Index q = 0; q < T.size(); ++q) {
    precision.col(q).array() *= T.array() * T[q];
    covariance.col(q).array() *= roots.array() * roots[q];
  }
}

}  // namespace maxdet::lasso
