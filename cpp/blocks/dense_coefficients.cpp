#include "blocks/coefficients.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

// A whole number of the product's tiles under every instruction set.
constexpr Index kBatch = 24;

// A lower triangular T with T'T = R'R, by Cholesky's method from the last row up.
bool triangular_root(const Matrix& R, MatrixView T) {
  Scratch scratch;
  MatrixView reversed = scratch.matrix(R.rows(), R.rows());
  T = R.transpose().colwise().reverse();
  multiply(reversed, T, T.transpose(), kLowerResult);
  if (!cholesky(reversed)) return false;
  T = reversed.transpose().reverse();
  return true;
}

}  // namespace

DenseCoefficients::DenseCoefficients(const BlockData& block)
    : block_(block), batches_(block.stack.size()) {
  const Index size = block.size(), total = block.indices.size();
  parallel_runs(total, kBatch, kStreamCost * batches_.size(), [&](Index first, Index count) {
    MatrixView(&batches_[first * size], count, size) =
        ConstMatrixView(&block.stack[first * size], size, count).transpose();
  });
}

// The products run across a batch of coefficients, so that a triangle wastes no part of a register.
// Y = B R' comes row by row, and then the upper triangle of R Y column by column. With a triangular
// R these take order^3 flops for each coefficient, and otherwise three times that.
void DenseCoefficients::scale(ConstMatrixRef R, bool is_lower, MatrixView J) const {
  using Strided = Eigen::Map<Matrix, 0, Eigen::OuterStride<>>;
  const Index order = block_.order;
  const unsigned shape = is_lower ? kUpperRight : kGeneral;
  Scratch outer;
  MatrixView right = outer.matrix(order, order);
  right = R.transpose();
  parallel_runs(J.rows(), kBatch, flops(), [&](Index first, Index count) {
    Scratch scratch;
    const ConstMatrixView B(batches_.data() + first * order * order, count, order * order);
    MatrixView Y(scratch.vector(kBatch * order * order).data(), count, order * order);
    for (Index p = 0; p < order; ++p) {
      const Index from = is_lower ? p : 0;
      Strided row(&Y(0, from * order + p), count, order - from,
                  Eigen::OuterStride<>(count * order));
      multiply(row, B.middleCols(p * order, order), right.rightCols(order - from), shape);
    }
    for (Index q = 0; q < order; ++q) {
      const Index depth = is_lower ? q + 1 : order;
      auto column = J.block(first, triangle(q), count, q + 1);
      multiply(column, Y.middleCols(q * order, depth), right.topLeftCorner(depth, q + 1), shape,
               kRootTwo);
      column.col(q) *= kRootTwo / 2;
    }
  });
}

// H is the same for every root of P.
void DenseCoefficients::add_schur(const Metric& metric, Schur& schur) const {
  if (block_.stack.empty()) return;
  Scratch scratch;
  const MatrixView J = scratch.matrix(block_.indices.size(), block_.dimension());
  const MatrixView T = scratch.matrix(block_.order, block_.order);
  const bool is_lower = metric.shape_of_R == kLowerLeft;
  if (!is_lower && triangular_root(*metric.R, T)) {
    scale(T, true, J);
  } else {
    scale(*metric.R, is_lower, J);
  }
  schur.add_product(block_.indices, J, J.transpose());
}

void DenseCoefficients::add_scaled(const Metric& metric, MatrixRef J, const int* position) const {
  if (block_.stack.empty()) return;
  Scratch scratch;
  const MatrixView own = scratch.matrix(block_.indices.size(), block_.dimension());
  scale(*metric.R, metric.shape_of_R == kLowerLeft, own);
  for (Index j = 0; j < own.cols(); ++j) {
    for (Index i = 0; i < own.rows(); ++i) J(position[block_.indices[i]], j) += own(i, j);
  }
}

double dense_flops(double count, Index order) {
  return count * cube(order) + square(count) * triangle(order);
}

double DenseCoefficients::flops() const { return dense_flops(block_.indices.size(), block_.order); }

}  // namespace maxdet
