#include "cones/semidefinite/scalings.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/elementwise.hpp"
#include "linalg/packets.hpp"
#include "linalg/spectrum.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

// Below this fraction of nonzeros, adding columns beats a matrix product.
constexpr double kSparseFraction = 0.15;
constexpr Index kColumnsTogether = 32;

// out = dense U or, if it `accumulates`, out += dense U; for a U that may be mostly zeros.
void multiply_skipping(MatrixView out, const Matrix& dense, ConstMatrixView U, bool accumulates) {
  const Index order = U.rows();
  const double nonzeros = sum_of(pattern_of(ConstVectorView(U.data(), U.size())));
  if (nonzeros > kSparseFraction * U.size()) {
    return accumulates ? add_product(out, dense, U) : multiply(out, dense, U);
  }
  const double flops = kStreamCost * (nonzeros * order + U.size());
  parallel_chunks(order, kColumnsTogether, flops, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      if (!accumulates) out.col(j).setZero();
      for (Index i = 0; i < order; ++i) {
        if (U(i, j) != 0) simd::add_multiple(&out(0, j), U(i, j), &dense(0, i), order);
      }
    }
  });
}

// The least eigenvalue of L^-1 (U + V diag(weights) V') L^-T. Only U's lower triangle is read.
double least_rate(const Matrix& L, const Matrix& U, ConstMatrixView V, ConstVectorRef weights) {
  const Index order = L.rows();
  Scratch scratch;
  VectorView image = scratch.vector(order);
  return least_eigenvalue(order, kSlowRate, [&](VectorRef v) {
    solve_upper(L, v);
    image.setZero();
    for (Index j = 0; j < weights.size(); ++j) image += weights[j] * V.col(j).dot(v) * V.col(j);
    for (Index j = 0; j < order; ++j) {
      const double* below = &U(j, j) + 1;
      image[j] += U(j, j) * v[j] + simd::dot(below, v.data() + j + 1, order - j - 1);
      simd::add_multiple(image.data() + j + 1, v[j], below, order - j - 1);
    }
    solve_lower(L, v = image);
  });
}

}  // namespace

HkmScaling::HkmScaling(const Block& data)
    : SemidefiniteScaling(data), sparse_part_(map), weights_(map.mixing.count) {
  sparse_part_.mixing = {};
  for (Matrix* matrix : {&factor_S_, &factor_Z_, &inverse_S_, &Z_, &dS_, &dZ_}) {
    matrix->resize(map.order, map.order);
  }
}

bool HkmScaling::update(const Vector& S, const Vector& Z) {
  bool interior[2];
  parallel_for(2, cube(map.order), [&](Index side) {
    interior[side] = side == 0 ? cholesky(factor_S_ = part(S)) : cholesky(factor_Z_ = Z_ = part(Z));
  });
  if (!interior[0] || !interior[1]) return false;
  Scratch scratch;
  MatrixView inverse_factor = scratch.matrix(map.order, map.order);
  invert_lower(assign(inverse_factor, factor_S_));
  inverse_from(inverse_factor, inverse_S_);
  return true;
}

void HkmScaling::subtract_scaled(ConstMatrixRef left, const Matrix& dense, ConstVectorRef weights,
                                 MatrixRef dZ) const {
  Scratch scratch;
  MatrixView product = scratch.matrix(map.order, map.order);
  multiply(product, left, inverse_S_);
  if (weights.size() > 0) {
    const ConstMatrixView V = map.vector_columns();
    MatrixView first = scratch.matrix(V.rows(), V.cols()),
               second = scratch.matrix(V.rows(), V.cols());
    multiply(first, dense, V);
    multiply(second, inverse_S_, V);
    add_product(product, first = first * weights.asDiagonal(), second.transpose());
  }
  add_symmetric_part(dZ, product, -1);
}

void HkmScaling::begin_direction(double mu, bool corrected, const Vector* shift, Vector& dZ) {
  Scratch scratch;
  MatrixView left = scratch.matrix(map.order, map.order), own = part(dZ);
  if (corrected) multiply_skipping(left, dZ_, {dS_.data(), map.order, map.order}, false);
  if (shift) {
    multiply_skipping(left, Z_, part(*shift), corrected);
    assign(dS_, part(*shift));
  } else {
    clear(dS_);
  }
  assign(own, mu * inverse_S_ - Z_);
  if (corrected || shift) {
    subtract_scaled(left, dZ_, weights_.head(corrected ? weights_.size() : 0), own);
  }
  weights_.setZero();
  assign(dZ_, own);
}

void HkmScaling::add_to_direction(const Vector& dx, const Vector& change, Vector& dZ) {
  Scratch scratch;
  MatrixView left = scratch.matrix(map.order, map.order);
  VectorView weights = scratch.vector(weights_.size());
  const double* sparse = change.data() + block.offset;
  if (weights.size() > 0) {
    VectorView own = scratch.vector(map.size());
    sparse_part_.add_linear(dx, clear(own));
    map.mixing.add_linear(dx, weights.setZero());
    weights_ += weights;
    sparse = own.data();
  }
  const ConstMatrixView U(sparse, map.order, map.order);
  multiply_skipping(left, Z_, U, false);
  subtract_scaled(left, Z_, weights, dZ_);
  assign(dS_, dS_ + U);
  assign(part(dZ), dZ_);
}

StepLengths HkmScaling::step_lengths() const {
  double least[2];
  parallel_for(2, 16 * kStreamCost * square(map.order), [&](Index side) {
    least[side] = side == 0 ? least_rate(factor_S_, dS_, map.vector_columns(), weights_)
                            : least_rate(factor_Z_, dZ_, map.vector_columns(), weights_.head(0));
  });
  return steps_at_rates(least[0], least[1]);
}

}  // namespace maxdet
