#include "linalg/lu.hpp"

#include "linalg/packets.hpp"

namespace maxdet {

// Column by column, each being reduced by all the earlier ones.
void Lu::factor() {
  const Index order = matrix.rows();
  for (Index j = 0; j < order; ++j) {
    double* column = &matrix(0, j);
    for (Index k = 0; k < j; ++k) {
      std::swap(column[k], column[pivots_[k]]);
      simd::add_multiple(column + k + 1, -column[k], &matrix(k, k) + 1, order - k - 1);
    }
    matrix.col(j).tail(order - j).cwiseAbs().maxCoeff(&pivots_[j]);
    pivots_[j] += j;
    std::swap(column[j], column[pivots_[j]]);
    matrix.col(j).tail(order - j - 1) /= column[j];
  }
}

void Lu::solve(VectorRef x) const {
  const Index order = matrix.rows();
  for (Index k = 0; k < order; ++k) {
    std::swap(x[k], x[pivots_[k]]);
    simd::add_multiple(x.data() + k + 1, -x[k], &matrix(k, k) + 1, order - k - 1);
  }
  for (Index k = order - 1; k >= 0; --k) {
    x[k] /= matrix(k, k);
    simd::add_multiple(x.data(), -x[k], &matrix(0, k), k);
  }
}

}  // namespace maxdet
