#include "blocks/semidefinite.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/elementwise.hpp"
#include "linalg/packets.hpp"
#include "linalg/spectrum.hpp"
#include "linalg/threads.hpp"
#include "problem/operators.hpp"

namespace maxdet {
namespace {

// Below this share of nonzeros, adding columns beats a matrix product.
constexpr double kSparseShare = 0.15;
constexpr Index kColumnsTogether = 32;

// out = dense U or, if it `accumulates`, out += dense U; for a U that may be mostly zeros.
void multiply_skipping(MatrixView out, const Matrix& dense, ConstMatrixView U, bool accumulates) {
  const Index order = U.rows();
  const double nonzeros = sum_of(pattern_of(ConstVectorView(U.data(), U.size())));
  if (nonzeros > kSparseShare * U.size()) {
    return accumulates ? add_product(out, dense, U) : multiply(out, dense, U);
  }
  const double flops = kStreamCost * (nonzeros * order + U.size());
  parallel_runs(order, kColumnsTogether, flops, [&](Index first, Index count) {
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

HkmBlock::HkmBlock(const BlockData& block)
    : SemidefiniteBlock(block), sparse_part_(block), weights_(block.rows.count) {
  sparse_part_.rows = {};
  for (Matrix* matrix : {&factor_S_, &factor_Z_, &inverse_S_, &Z_, &dS_, &dZ_}) {
    matrix->resize(block.order, block.order);
  }
}

bool HkmBlock::scale(const Vector& S, const Vector& Z) {
  bool interior[2];
  parallel_for(2, cube(data.order), [&](Index side) {
    interior[side] = side == 0 ? cholesky(factor_S_ = data.matrix(S.data()))
                               : cholesky(factor_Z_ = Z_ = data.matrix(Z.data()));
  });
  if (!interior[0] || !interior[1]) return false;
  Scratch scratch;
  MatrixView inverse_factor = scratch.matrix(data.order, data.order);
  invert_lower(assign(inverse_factor, factor_S_));
  inverse_from(inverse_factor, inverse_S_);
  return true;
}

void HkmBlock::subtract_scaled(ConstMatrixRef left, const Matrix& dense, ConstVectorRef weights,
                               MatrixRef dZ) const {
  Scratch scratch;
  MatrixView product = scratch.matrix(data.order, data.order);
  multiply(product, left, inverse_S_);
  if (weights.size() > 0) {
    const ConstMatrixView V = data.vector_columns();
    MatrixView first = scratch.matrix(V.rows(), V.cols()),
               second = scratch.matrix(V.rows(), V.cols());
    multiply(first, dense, V);
    multiply(second, inverse_S_, V);
    add_product(product, first = first * weights.asDiagonal(), second.transpose());
  }
  add_symmetric_part(dZ, product, -1);
}

void HkmBlock::aim(double mu, bool corrected, const Vector* shift, Vector& dZ) {
  Scratch scratch;
  MatrixView left = scratch.matrix(data.order, data.order), own = data.matrix(dZ.data());
  if (corrected) multiply_skipping(left, dZ_, {dS_.data(), data.order, data.order}, false);
  if (shift) {
    multiply_skipping(left, Z_, data.matrix(shift->data()), corrected);
    assign(dS_, data.matrix(shift->data()));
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

void HkmBlock::move(const Vector& dx, const Vector& change, Vector& dZ) {
  Scratch scratch;
  MatrixView left = scratch.matrix(data.order, data.order);
  VectorView weights = scratch.vector(weights_.size());
  const double* sparse = change.data() + data.offset;
  if (weights.size() > 0) {
    VectorView own = scratch.vector(data.size());
    add_linear(sparse_part_, dx, clear(own));
    add_linear(data.rows, dx, weights.setZero());
    weights_ += weights;
    sparse = own.data();
  }
  const ConstMatrixView U(sparse, data.order, data.order);
  multiply_skipping(left, Z_, U, false);
  subtract_scaled(left, Z_, weights, dZ_);
  assign(dS_, dS_ + U);
  assign(data.matrix(dZ.data()), dZ_);
}

Rates HkmBlock::rates() const {
  double least[2];
  parallel_for(2, 16 * kStreamCost * square(data.order), [&](Index side) {
    least[side] = side == 0 ? least_rate(factor_S_, dS_, data.vector_columns(), weights_)
                            : least_rate(factor_Z_, dZ_, data.vector_columns(), weights_.head(0));
  });
  return {least[0], least[1]};
}

}  // namespace maxdet
