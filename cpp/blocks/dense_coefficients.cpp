#include "blocks/coefficients.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

// A batch of coefficients and its two products stay in the second cache.
constexpr Index kBatchEntries = 16384;
// Only the rows from a strip's first column on are computed.
constexpr Index kStripColumns = 12;

}  // namespace

// The products B_i R' one below another, read as a matrix of `order` rows, have column j of
// B_i R' as column j count + i. So one wide product with R finishes them all.
void DenseCoefficients::scale(const Metric& metric, MatrixView columns) const {
  const Matrix& R = *metric.R;
  const Index order = block_.order, batch = std::max<Index>(1, kBatchEntries / (order * order));
  const bool is_lower = metric.shape_of_R == kLowerLeft;
  parallel_runs(columns.cols(), batch, flops(), [&](Index first, Index count) {
    Scratch scratch;
    const double* stack = &block_.stack[first * order * order];
    MatrixView tall = scratch.matrix(count * order, order);
    const unsigned shape = is_lower ? kUpperRight : kGeneral;
    if (count == 1) {
      multiply(tall, ConstMatrixView(stack, order, order), R.transpose(), shape);
    } else {
      multiply(tall, ConstMatrixView(stack, order, count * order).transpose(), R.transpose(),
               shape);
    }
    const MatrixView wide(tall.data(), order, count * order);
    MatrixView all = scratch.matrix(order, count * kStripColumns);
    for (Index left = 0; left < order; left += kStripColumns) {
      const Index width = std::min(kStripColumns, order - left);
      multiply(all.block(left, 0, order - left, count * width), R.bottomRows(order - left),
               wide.middleCols(left * count, width * count),
               left == 0 ? metric.shape_of_R : kGeneral);
      for (Index j = left; j < left + width; ++j) {
        const Index start = triangle(order) - triangle(order - j);
        for (Index i = 0; i < count; ++i) {
          const double* from = &all(j, (j - left) * count + i);
          double* to = &columns(start, first + i);
          to[0] = from[0];
          for (Index p = 1; p < order - j; ++p) to[p] = kRootTwo * from[p];
        }
      }
    }
  });
}

void DenseCoefficients::add_schur(const Metric& metric, Schur& schur) const {
  if (block_.stack.empty()) return;
  Scratch scratch;
  const MatrixView columns = scratch.matrix(block_.dimension(), block_.indices.size());
  scale(metric, columns);
  schur.add_product(block_.indices, columns.transpose(), columns);
}

void DenseCoefficients::add_scaled(const Metric& metric, MatrixRef J, const int* position) const {
  if (block_.stack.empty()) return;
  Scratch scratch;
  const MatrixView columns = scratch.matrix(block_.dimension(), block_.indices.size());
  scale(metric, columns);
  for (Index i = 0; i < columns.cols(); ++i) J.row(position[block_.indices[i]]) += columns.col(i);
}

double dense_flops(double count, Index order) {
  return 3 * count * cube(order) + square(count) * triangle(order);
}

double DenseCoefficients::flops() const { return dense_flops(block_.indices.size(), block_.order); }

}  // namespace maxdet
