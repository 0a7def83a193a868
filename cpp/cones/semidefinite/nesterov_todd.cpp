#include "cones/cone.hpp"
#include "cones/semidefinite/scalings.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/spectrum.hpp"

namespace maxdet {

namespace {

// From this order on, a few dozen products with a vector cost less than the tridiagonal form.
constexpr Index kLanczosOrder = 96;
// Relative steps. After a short one, G needs no eigenvectors. After a long one, an eigenvalue of F
// may change sides, and its own unit would then magnify it.
constexpr double kShortStep = 0.3, kLongStep = 1;
// Of the largest eigenvalue.
constexpr double kLeastUnit = 1e-2;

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
  multiply(transposed_R_, L, U, kLowerLeft);
  complete_root();
  is_central_ = false;
  return true;
}

void NesterovToddScaling::complete_root() {
  shape_ = kGeneral;
  transpose(transposed_R_, R_);
  if (map.entries.size() == 0) return;  // only they need P
  multiply(P_, transposed_R_, R_, kLowerResult);
  mirror(P_);
}

bool NesterovToddScaling::decompose_in(const Vector& units, const Vector& S, const Vector& Z) {
  inverse_R_ = part(S).array() / part(units).array() - part(Z).array() * part(units).array();
  if (!eigenvectors(inverse_R_, lambda_)) return false;
  stretch_ = part(units).diagonal().cwiseSqrt();
  transposed_R_ = stretch_.cwiseInverse().asDiagonal() * inverse_R_;
  inverse_R_.array().colwise() *= stretch_.array();
  return true;
}

bool NesterovToddScaling::decompose_after_step() {
  Scratch scratch;
  MatrixView V = scratch.matrix(map.order, map.order), old = scratch.matrix(map.order, map.order);
  dS_.diagonal() += lambda_;
  dZ_.diagonal() += lambda_;
  for (Index j = 0; j < map.order; ++j) {
    const auto both = stretch_[j] * stretch_.array();
    V.col(j) = dS_.col(j).array() * both - dZ_.col(j).array() / both;
    const double before = lambda_[j] * (square(stretch_[j]) - 1 / square(stretch_[j]));
    if (!(std::abs(V(j, j) - before) < kLongStep * std::abs(before))) return false;
  }
  if (!eigenvectors(V, lambda_)) return false;
  multiply(transposed_R_, old = transposed_R_ * stretch_.asDiagonal(), V);
  multiply(inverse_R_, old = inverse_R_ * stretch_.cwiseInverse().asDiagonal(), V);
  return true;
}

// With eigenvalues s - z and eigenvectors V, the root is diag(z / s)^1/4 V'. Newton's method is
// fastest where each eigenvalue has a unit of its own size, so the first split chooses those.
bool NesterovToddScaling::update_split(const Vector& units, double mu, bool after_step, Vector& S,
                                       Vector& Z) {
  const double product = central_target(mu), root = std::sqrt(product);
  is_central_ = true;
  if (after_step && block.in_G() && dS_.norm() < kShortStep * root) return update_central(S, mu, Z);
  after_step = after_step && !block.in_G() && decompose_after_step();
  if (!after_step && !decompose_in(units, S, Z)) return false;
  const double size = largest(lambda_);
  for (Index j = 0; j < map.order; ++j) {
    const double value = lambda_[j];
    stretch_[j] = std::sqrt(split_eigenvalue(value, product).first / root);
    transposed_R_.col(j) *= 1 / stretch_[j];
    inverse_R_.col(j) *= stretch_[j];
    if (after_step) continue;
    const double unit = std::sqrt(std::max(kLeastUnit, std::abs(value) / size));
    stretch_[j] *= value > 0 ? 1 / unit : unit;
  }
  lambda_.fill(root);
  multiply(part(S), inverse_R_, inverse_R_.transpose(), kLowerResult, root);
  multiply(part(Z), transposed_R_, transposed_R_.transpose(), kLowerResult, root);
  mirror(part(S));
  mirror(part(Z));
  complete_root();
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
  corrected = corrected && (is_central_ || !block.in_G());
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
