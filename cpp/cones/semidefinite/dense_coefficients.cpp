// The products run across a batch of coefficients, interleaved entry by entry, so that a triangle
// wastes no part of a register.
#include "cones/semidefinite/coefficients.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/packets.hpp"
#include "linalg/threads.hpp"
#include "linalg/triangles.hpp"

namespace maxdet {
namespace {

// This many entries of a batch stay in the first cache, and of this many batches in the second.
constexpr Index kEntriesTogether = 160, kBatchesTogether = 12;

// Batches of nearly equal size, in whole packets. Zeros fill up the last.
class Batches {
 public:
  explicit Batches(Index total) : total_(total), packets_((total + kUnit - 1) / kUnit) {}

  Index count() const { return (packets_ + kMaxUnits - 1) / kMaxUnits; }
  Index padded_total() const { return packets_ * kUnit; }
  Index first(Index batch) const { return batch * packets_ / count() * kUnit; }
  Index size(Index batch) const { return std::min(first(batch + 1), total_) - first(batch); }

  // A row for each coefficient, from an array that holds batch after batch.
  template <class Number>
  auto of(Number* array, Index batch, Index dimension) const {
    using View = std::conditional_t<std::is_const_v<Number>, ConstMatrixView, MatrixView>;
    return View(array + first(batch) * dimension, first(batch + 1) - first(batch), dimension);
  }

 private:
  // A full batch is a whole number of the product's tiles under every instruction set.
  static constexpr Index kUnit = 8, kMaxUnits = 3;
  Index total_, packets_;
};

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

// With B = L + L', U'B U is N + N' for N = (U'L) U. That takes order^3 flops for each coefficient.
// Row by row from the last, the result replaces U'L.
void scale_batch(ConstMatrixView L, ConstMatrixRef U, MatrixView J) {
  const Index order = U.rows(), count = J.rows();
  Scratch scratch;
  MatrixView row = scratch.matrix(count, order), product = scratch.matrix(count, order);
  for (Index q = 0; q < order; ++q) {
    const Index start = column_start(order, q), size = order - q;
    multiply(J.middleCols(start, size), L.middleCols(start, size), U.bottomRightCorner(size, size),
             kUpperRight, kRootTwo);
  }
  for (Index p = order - 1; p >= 0; --p) {
    const auto entry = [&](Index q) { return &J(0, column_start(order, q) + p - q); };
    for (Index q = 0; q <= p; ++q) simd::copy_multiple(&row(0, q), 1, entry(q), count);
    multiply(product, row.leftCols(p + 1), U.topRows(p + 1), kUpperRight);
    for (Index q = 0; q <= p; ++q)
      simd::copy_multiple(entry(q), q < p ? 1 : kRootTwo, &product(0, q), count);
    simd::add_multiple(entry(p) + count, 1, &product(0, p) + count, count * (order - 1 - p));
  }
}

// H += J J', for a J that is stored batch by batch, and so needs no packing.
void add_gram_of_batches(MatrixRef H, const double* J, Index dimension) {
  const Batches batches(H.rows());
  const Index count = batches.count();
  const auto piece = [&](Index batch, Index from) {
    const Index entries = std::min(kEntriesTogether, dimension - from);
    return batches.of(J, batch, dimension).block(0, from, batches.size(batch), entries);
  };
  const double flops = square(H.rows()) * dimension;
  const Index parts = Team::width(flops);
  parallel_for(parts, flops, [&](Index part) {
    for (Index top = 0; top < count; top += kBatchesTogether) {
      const Index bottom = std::min(top + kBatchesTogether, count);
      for (Index from = 0; from < dimension; from += kEntriesTogether) {
        for (Index j = 0; j < bottom; ++j) {
          for (Index i = std::max(j, top); i < bottom; ++i) {
            if ((column_start(count, j) + i - j) * parts / triangle(count) != part) continue;
            const auto left = piece(i, from), right = piece(j, from);
            add_product(H.block(batches.first(i), batches.first(j), left.rows(), right.rows()),
                        left, right.transpose(), i == j ? kLowerResult : kGeneral);
          }
        }
      }
    }
  });
}

}  // namespace

DenseCoefficients::DenseCoefficients(const MatrixMap& map) : map_(map) {
  const Batches batches(map.stack_variables.size());
  const Index dimension = map.dimension();
  batches_.resize(batches.padded_total() * dimension);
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
  parallel_for(batches.count(), flops(), [&](Index b) {
    MatrixView batch = batches.of(J, b, size);
    if (is_triangular) return scale_batch(batches.of(batches_.data(), b, size), U, batch);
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
