#include "linalg/lu.hpp"

#include "linalg/packets.hpp"
#include "linalg/product.hpp"

namespace maxdet {
namespace {

constexpr Index kLuPanel = 24;

}  // namespace

// Panel by panel, with whole rows swapped.
void Lu::factor() {
  const Index order = matrix.rows();
  // Reduces the rows of column j down to `bottom` by the columns from `first` to `end`.
  const auto reduce = [&](Index j, Index first, Index end, Index bottom) {
    for (Index k = first; k < end; ++k) {
      simd::add_multiple(&matrix(k, j) + 1, -matrix(k, j), &matrix(k, k) + 1, bottom - k - 1);
    }
  };
  for (Index first = 0; first < order; first += kLuPanel) {
    const Index end = std::min(first + kLuPanel, order), rest = order - end;
    for (Index j = first; j < end; ++j) {
      reduce(j, first, j, order);
      matrix.col(j).tail(order - j).cwiseAbs().maxCoeff(&pivots_[j]);
      pivots_[j] += j;
      if (pivots_[j] != j) matrix.row(j).swap(matrix.row(pivots_[j]));
      matrix.col(j).tail(order - j - 1) /= matrix(j, j);
    }
    for (Index j = end; j < order; ++j) reduce(j, first, end, end);
    add_product(matrix.bottomRightCorner(rest, rest), matrix.block(end, first, rest, end - first),
                matrix.block(first, end, end - first, rest), kGeneral, -1);
  }
}

void Lu::solve(VectorRef x) const {
  const Index order = matrix.rows();
  for (Index k = 0; k < order; ++k) std::swap(x[k], x[pivots_[k]]);
  for (Index k = 0; k < order; ++k) {
    simd::add_multiple(x.data() + k + 1, -x[k], &matrix(k, k) + 1, order - k - 1);
  }
  for (Index k = order - 1; k >= 0; --k) {
    x[k] /= matrix(k, k);
    simd::add_multiple(x.data(), -x[k], &matrix(0, k), k);
  }
}

}  // namespace maxdet
