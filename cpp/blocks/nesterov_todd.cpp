#include "blocks/semidefinite.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/spectrum.hpp"

namespace maxdet {

namespace {

// From this order on, a few dozen products with a vector cost less than the tridiagonal form.
constexpr Index kLanczosOrder = 96;

}  // namespace

NesterovToddBlock::NesterovToddBlock(const BlockData& block)
    : SemidefiniteBlock(block),
      R_(block.order, block.order),
      transposed_R_(block.order, block.order),
      P_(block.order, block.order),
      lambda_(block.order),
      dS_(block.order, block.order),
      dZ_(block.order, block.order) {}

// With Z = L L' and L'S L = U diag(lambda)^2 U', the root is diag(lambda)^-1/2 U'L'.
bool NesterovToddBlock::scale(const Vector& S, const Vector& Z) {
  Scratch scratch;
  MatrixView L = scratch.matrix(data.order, data.order), U = scratch.matrix(data.order, data.order);
  L = data.matrix(Z.data());
  if (!cholesky(L)) return false;
  congruence(U, L.transpose(), data.matrix(S.data()), kUpperLeft);
  eigenvectors(U, lambda_);
  if (!(lambda_.array() > 0 && lambda_.array() < kInfinity).all()) return false;
  lambda_ = lambda_.cwiseSqrt();
  for (Index j = 0; j < data.order; ++j) U.col(j) *= 1 / std::sqrt(lambda_[j]);
  shape_ = kGeneral;
  multiply(transposed_R_, L, U, kLowerLeft);
  R_ = transposed_R_.transpose();
  if (data.entries.size() == 0) return true;  // only they need P
  multiply(P_, transposed_R_, R_, kLowerResult);
  mirror(P_);
  return true;
}

// With S = L L', the root is target^1/4 L^-1.
bool NesterovToddBlock::scale_central(const Vector& S, double mu, Vector& Z) {
  R_ = data.matrix(S.data());
  if (!cholesky(R_)) return false;
  const double root = std::sqrt(central_target(mu));
  invert_lower(R_);
  R_ *= std::sqrt(root);
  shape_ = kLowerLeft;
  lambda_.fill(root);
  multiply(P_, transposed_R_ = R_.transpose(), R_, kUpperLeft | kLowerResult);
  mirror(P_);
  data.matrix(Z.data()) = root * P_;
  return true;
}

void NesterovToddBlock::aim(double mu, bool corrected, const Vector* shift, Vector& dZ) {
  const Index order = data.order;
  corrected = corrected && !data.in_G();
  is_affine_ = target(mu) == 0 && !corrected;
  if (corrected) {
    Scratch scratch;
    MatrixView T = scratch.matrix(order, order);
    multiply(T, dS_, dZ_);
    for (Index j = 0; j < order; ++j) {
      dZ_.col(j) = -(T.col(j) + T.row(j).transpose()).array() / (lambda_.array() + lambda_[j]);
    }
  } else {
    dZ_.setZero();
  }
  dZ_.diagonal() += target(mu) * lambda_.cwiseInverse() - lambda_;
  if (shift) {
    congruence(dS_, R_, data.matrix(shift->data()), shape_);
    dZ_ -= dS_;
  } else {
    dS_.setZero();
  }
  if (!shift && !corrected && shape_ == kLowerLeft) {  // lambda is a multiple of I
    data.matrix(dZ.data()) = dZ_(0, 0) * P_;
  } else {
    congruence(data.matrix(dZ.data()), transposed_R_, dZ_, transposed_shape());
  }
}

void NesterovToddBlock::move(const Vector& /*dx*/, const Vector& change, Vector& dZ) {
  Scratch scratch;
  MatrixView U = scratch.matrix(data.order, data.order);
  congruence(U, R_, data.matrix(change.data()), shape_);
  dS_ += U;
  dZ_ -= U;
  congruence(U, transposed_R_, U, transposed_shape());
  data.matrix(dZ.data()) -= U;
}

Rates NesterovToddBlock::rates() const {
  Scratch scratch;
  MatrixView relative = scratch.matrix(data.order, data.order);
  VectorView roots = scratch.vector(data.order);
  roots = lambda_.cwiseSqrt().cwiseInverse();
  if (data.order >= kLanczosOrder) {
    const auto least = [&](const Matrix& direction) {
      return least_eigenvalue(data.order, kSlowRate, [&](VectorRef v) {
        relative.col(0) = roots.cwiseProduct(v);
        v.noalias() = direction * relative.col(0);
        v.array() *= roots.array();
      });
    };
    return {least(dS_), least(dZ_)};
  }
  const auto spectrum = [&](const Matrix& direction) {
    relative = roots.asDiagonal() * direction * roots.asDiagonal();
    return tridiagonalize(relative, scratch);
  };
  Tridiagonal T = spectrum(dS_);
  const double primal = least_eigenvalue(T, kSlowRate);
  if (!is_affine_) return {primal, least_eigenvalue(spectrum(dZ_), kSlowRate)};
  T.diagonal.array() += 1;
  return {primal, least_eigenvalue(T, kSlowRate, -1)};
}

}  // namespace maxdet
