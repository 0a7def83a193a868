#include "cones/semidefinite/batches.hpp"
#include "cones/semidefinite/coefficients.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/pages.hpp"
#include "linalg/threads.hpp"
#include "linalg/triangles.hpp"

namespace maxdet {
namespace {

// An upper triangular U with U U' = R'R, by Cholesky's method from the last row up.
bool triangular_root(const Metric& metric, MatrixView U) {
  const Matrix& R = *metric.R;
  if (metric.shape_of_R == kLowerLeft) {
    U = R.transpose();
    return true;
  }
  Scratch scratch;
  MatrixView reversed = scratch.matrix(R.rows(), R.rows());
  U = R.transpose().colwise().reverse();
  multiply(reversed, U, U.transpose(), kLowerResult);
  if (!cholesky(reversed)) return false;
  U = reversed.reverse();
  return true;
}

}  // namespace

DenseCoefficients::DenseCoefficients(const MatrixMap& map) : map_(map) {
  const Batches batches(map.stack_variables.size());
  const Index dimension = map.dimension();
  batches_ = long_vector(batches.padded_total() * dimension);
  parallel_for(batches.count(), kStreamCost * batches_.size(), [&](Index b) {
    const Index count = batches.size(b);
    MatrixView batch = batches.of(batches_.data(), b, dimension);
    transpose(ConstMatrixView(map.coefficient(batches.first(b)), dimension, count),
              batch.topRows(count));
    batch.bottomRows(batch.rows() - count).setZero();
    for (Index q = 0; q < map.order; ++q) batch.col(column_start(map.order, q)) /= 2;
  });
}

// H is the same for every root of P.
void DenseCoefficients::add_schur(const Metric& metric, Schur& schur) const {
  if (map_.stack.empty()) return;
  const Batches batches(map_.stack_variables.size());
  const Index size = map_.dimension();
  Scratch scratch;
  const MatrixView U = scratch.matrix(map_.order, map_.order);
  double* J = scratch.vector(batches_.size()).data();
  const bool is_triangular = triangular_root(metric, U);
  const ConstMatrixView strips = strips_of(U, scratch);
  parallel_for(batches.count(), flops(), [&](Index b) {
    MatrixView batch = batches.of(J, b, size);
    if (is_triangular) return scale_batch(batches.of(batches_.data(), b, size), strips, batch);
    batch.setZero();
    for (Index i = 0; i < batches.size(b); ++i)
      add_one_scaled(metric, batches.first(b) + i, batch, i);
  });
  schur.add_within(map_.stack_variables, [&](MatrixRef H) { add_gram_of_batches(H, J, size); });
}

void DenseCoefficients::add_one_scaled(const Metric& metric, Index i, MatrixRef J,
                                       Index row) const {
  Scratch scratch;
  MatrixView B = scratch.matrix(map_.order, map_.order);
  map_.write_coefficient(i, B);
  congruence(B, *metric.R, B, metric.shape_of_R);
  add_as_row(B, J, row);
}

void DenseCoefficients::add_scaled(const Metric& metric, MatrixRef J, const int* position) const {
  constexpr Index kRowsOfOwnLines = 32;
  parallel_chunks(map_.stack_variables.size(), kRowsOfOwnLines, flops(),
                  [&](Index first, Index count) {
                    for (Index i = first; i < first + count; ++i) {
                      add_one_scaled(metric, i, J, position[map_.stack_variables[i]]);
                    }
                  });
}

void add_as_row(ConstMatrixRef T, MatrixRef J, Index row) {
  for (Index p = 0, at = 0; p < T.rows(); ++p) {
    for (Index q = 0; q <= p; ++q) J(row, at++) += (p == q ? 1 : kRootTwo) * T(p, q);
  }
}

double dense_flops(double count, Index order) {
  return count * cube(order) + square(count) * triangle(order);
}

double DenseCoefficients::flops() const {
  return dense_flops(map_.stack_variables.size(), map_.order);
}

}  // namespace maxdet
