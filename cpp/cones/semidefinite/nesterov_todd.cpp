#include "cones/semidefinite/scalings.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/spectrum.hpp"

namespace maxdet {

namespace {

// From this order on, a few dozen products with a vector cost less than the tridiagonal form.
constexpr Index kLanczosOrder = 96;

}  // namespace

NesterovToddScaling::NesterovToddScaling(const Block& data)
    : SemidefiniteScaling(data),
      R_(map.order, map.order),
      transposed_R_(map.order, map.order),
      P_(map.order, map.order),
      lambda_(map.order),
      dS_(map.order, map.order),
      dZ_(map.order, map.order) {}

// With Z = L L' and L'S L = U diag(lambda)^2 U', the root is diag(lambda)^-1/2 U'L'.
bool NesterovToddScaling::update(const Vector& S, const Vector& Z) {
  Scratch scratch;
  MatrixView L = scratch.matrix(map.order, map.order), U = scratch.matrix(map.order, map.order);
  L = part(Z);
  if (!cholesky(L)) return false;
  congruence(U, L.transpose(), part(S), kUpperLeft);
  if (!eigenvectors(U, lambda_)) return false;
  if (!(lambda_.array() > 0 && lambda_.array() < kInfinity).all()) return false;
  lambda_ = lambda_.cwiseSqrt();
  for (Index j = 0; j < map.order; ++j) U.col(j) *= 1 / std::sqrt(lambda_[j]);
  shape_ = kGeneral;
  multiply(transposed_R_, L, U, kLowerLeft);
  R_ = transposed_R_.transpose();
  if (map.entries.size() == 0) return true;  // only they need P
  multiply(P_, transposed_R_, R_, kLowerResult);
  mirror(P_);
  return true;
}

// With S = L L', the root is target^1/4 L^-1.
bool NesterovToddScaling::update_central(const Vector& S, double mu, Vector& Z) {
  R_ = part(S);
  if (!cholesky(R_)) return false;
  const double root = std::sqrt(central_target(mu));
  invert_lower(R_);
  R_ *= std::sqrt(root);
  shape_ = kLowerLeft;
  lambda_.fill(root);
  multiply(P_, transposed_R_ = R_.transpose(), R_, kUpperLeft | kLowerResult);
  mirror(P_);
  part(Z) = root * P_;
  return true;
}

void NesterovToddScaling::begin_direction(double mu, bool corrected, const Vector* shift,
                                          Vector& dZ) {
  corrected = corrected && !block.in_G();
  is_affine_ = target(mu) == 0 && !corrected;
  begin_towards(target(mu), corrected, shift, dZ);
}

void NesterovToddScaling::begin_towards(double product, bool corrected, const Vector* shift,
                                        Vector& dZ) {
  const Index order = map.order;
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
  dZ_.diagonal() += product * lambda_.cwiseInverse() - lambda_;
  if (shift) {
    congruence(dS_, R_, part(*shift), shape_);
    dZ_ -= dS_;
  } else {
    dS_.setZero();
  }
  if (!shift && !corrected && shape_ == kLowerLeft) {  // lambda is a multiple of I
    part(dZ) = dZ_(0, 0) * P_;
  } else {
    congruence(part(dZ), transposed_R_, dZ_, transposed_shape());
  }
}

void NesterovToddScaling::add_to_direction(const Vector& /*dx*/, const Vector& change, Vector& dZ) {
  Scratch scratch;
  MatrixView U = scratch.matrix(map.order, map.order);
  congruence(U, R_, part(change), shape_);
  dS_ += U;
  dZ_ -= U;
  congruence(U, transposed_R_, U, transposed_shape());
  part(dZ) -= U;
}

StepLengths NesterovToddScaling::step_lengths() const {
  Scratch scratch;
  MatrixView relative = scratch.matrix(map.order, map.order);
  VectorView roots = scratch.vector(map.order);
  roots = lambda_.cwiseSqrt().cwiseInverse();
  if (map.order >= kLanczosOrder) {
    const auto least = [&](const Matrix& direction) {
      return least_eigenvalue(map.order, kSlowRate, [&](VectorRef v) {
        relative.col(0) = roots.cwiseProduct(v);
        v.noalias() = direction * relative.col(0);
        v.array() *= roots.array();
      });
    };
    return steps_at_rates(least(dS_), least(dZ_));
  }
  const auto spectrum = [&](const Matrix& direction) {
    relative = roots.asDiagonal() * direction * roots.asDiagonal();
    return tridiagonalize(relative, scratch);
  };
  Tridiagonal T = spectrum(dS_);
  const double primal = least_eigenvalue(T, kSlowRate);
  if (!is_affine_) return steps_at_rates(primal, least_eigenvalue(spectrum(dZ_), kSlowRate));
  T.diagonal.array() += 1;
  return steps_at_rates(primal, least_eigenvalue(T, kSlowRate, -1));
}

}  // namespace maxdet
