#include "blocks/semidefinite.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/packets.hpp"
#include "linalg/spectrum.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

// Below this share of nonzeros, adding columns beats a matrix product.
constexpr double kSparseShare = 0.15;
constexpr Index kColumnsTogether = 32;

// out += dense U, for a U that may be mostly zeros.
void add_product_skipping(MatrixRef out, const Matrix& dense, ConstMatrixRef U) {
  const Index order = U.rows();
  const double nonzeros = (U.array() != 0).count();
  if (nonzeros > kSparseShare * U.size()) return add_product(out, dense, U);
  const double flops = kStreamCost * (nonzeros * order + U.size());
  parallel_runs(order, kColumnsTogether, flops, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      for (Index i = 0; i < order; ++i) {
        if (U(i, j) != 0) simd::add_multiple(&out(0, j), U(i, j), &dense(0, i), order);
      }
    }
  });
}

// The least eigenvalue of L^-1 U L^-T. Only U's lower triangle is read.
double least_rate(const Matrix& L, const Matrix& U) {
  const Index order = L.rows();
  Scratch scratch;
  VectorView image = scratch.vector(order);
  return least_eigenvalue(order, kSlowRate, [&](VectorRef v) {
    solve_upper(L, v);
    image.setZero();
    for (Index j = 0; j < order; ++j) {
      const double* below = &U(j, j) + 1;
      image[j] += U(j, j) * v[j] + simd::dot(below, v.data() + j + 1, order - j - 1);
      simd::add_multiple(image.data() + j + 1, v[j], below, order - j - 1);
    }
    solve_lower(L, v = image);
  });
}

}  // namespace

HkmBlock::HkmBlock(const BlockData& block) : SemidefiniteBlock(block) {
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
  invert_lower(inverse_factor = factor_S_);
  inverse_from(inverse_factor, inverse_S_);
  return true;
}

void HkmBlock::subtract_scaled(ConstMatrixRef left) {
  Scratch scratch;
  MatrixView product = scratch.matrix(data.order, data.order);
  multiply(product, left, inverse_S_);
  add_symmetric_part(dZ_, product, -1);
}

void HkmBlock::aim(double mu, bool corrected, const Vector* shift, Vector& dZ) {
  Scratch scratch;
  MatrixView left = scratch.matrix(data.order, data.order);
  if (corrected || shift) left.setZero();
  if (corrected) add_product_skipping(left, dZ_, dS_);
  if (shift) {
    add_product_skipping(left, Z_, dS_ = data.matrix(shift->data()));
  } else {
    dS_.setZero();
  }
  dZ_ = mu * inverse_S_ - Z_;
  if (corrected || shift) subtract_scaled(left);
  data.matrix(dZ.data()) = dZ_;
}

void HkmBlock::move(const Vector& change, Vector& dZ) {
  Scratch scratch;
  MatrixView left = scratch.matrix(data.order, data.order);
  add_product_skipping(left.setZero(), Z_, data.matrix(change.data()));
  subtract_scaled(left);
  dS_ += data.matrix(change.data());
  data.matrix(dZ.data()) = dZ_;
}

Rates HkmBlock::rates() const {
  double least[2];
  parallel_for(2, 16 * kStreamCost * square(data.order), [&](Index side) {
    least[side] = side == 0 ? least_rate(factor_S_, dS_) : least_rate(factor_Z_, dZ_);
  });
  return {least[0], least[1]};
}

}  // namespace maxdet
