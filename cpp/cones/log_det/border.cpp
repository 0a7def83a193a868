#include "cones/log_det/border.hpp"

#include "cones/registry.hpp"

namespace maxdet {
namespace {

// Q takes the value to the dual if kappa is v psi - omega skew. It keeps this fraction of v psi.
constexpr double kLeastKappa = 0.1;
// A slack keeps this fraction of its aim, and enough of its terms to show through their round-off.
constexpr double kKeptSlack = 0.7, kLeastSlack = 4 * kEpsilon;
// Scaling a matrix takes X Z off its target, so it must leave this many times less in a residual.
constexpr double kFarLess = 1e3;

double log_ratio(double scale, ConstVectorRef matrix) {
  if (!(scale > 0)) return -kInfinity;
  if (matrix.size() == 1) return matrix[0] > 0 ? std::log(matrix[0] / scale) : -kInfinity;
  const Cone& cone = semidefinite_cone();
  return cone.log_det(matrix) - cone.degree(matrix.size()) * std::log(scale);
}

double dual_log_ratio(ConstVectorRef z) { return log_ratio(z[0], z.tail(z.size() - kBorder)); }

// How far v log det(X / v) falls below its tangent, to second order.
double sag(double v, double dv, double order, Moments matrix) {
  const double rate = dv / v;
  return v / 2 * (matrix.squares - 2 * rate * matrix.trace + order * square(rate));
}

// A slack free + curved, where `curved` has the term weight log det(matrix) / order. `size` is that
// of the matrix, and `free_unit` that of one in `free`, both in multiples of what is negligible.
struct Slack {
  double& free;
  double curved, weight;
  VectorRef matrix;
  double size, free_unit;

  // To most of what a step has aimed at. A negligible matrix is scaled up, if that leaves far less
  // in the residuals than a change of `free`, which is measured in its logarithm.
  void lift(double aim) {
    const double noise = kLeastSlack * std::abs(curved);
    const double lack = std::max(kKeptSlack * aim, noise) - curved - free;
    if (!(lack > 0 && lack < kInfinity)) return;
    const double factor = std::exp((lack + noise) / weight + kLeastSlack);
    if (factor * size < 1 && kFarLess * (factor - 1) * size < lack * free_unit) {
      matrix *= factor;
    } else {
      free += lack;
    }
  }
};

}  // namespace

double log_det_ratio(ConstVectorRef u) { return log_ratio(u[1], u.tail(u.size() - kBorder)); }

bool Border::update(ConstVectorRef s, ConstVectorRef z, ConstVectorRef l) {
  n_ = l.size();
  v = s[1];
  lambda = z[0];
  const double ratio = log_det_ratio(s), omega = lambda * v;
  dual_ratio_ = dual_log_ratio(z);
  phi_ = s[0] + v * ratio;
  psi_ = z[1] + lambda * (n_ + dual_ratio_);
  slope = ratio - n_;
  harmonic = l.array().square().inverse().sum();
  skew_ = omega * harmonic + slope + dual_ratio_;
  of_phi = lambda / phi_;
  of_v = std::max(psi_ - lambda * skew_, kLeastKappa * psi_) / v;
  return v > 0 && lambda > 0 && phi_ > 0 && psi_ > 0 && std::isfinite(of_phi + of_v + skew_);
}

double Border::begin(double mu, bool corrected, Moments of_X, Moments of_Z) {
  const double omega = lambda * v;
  double of_lambda_phi = mu, of_X_Z = omega + mu, primal_sag = 0;
  double of_v_psi = mu + n_ * omega * std::log1p(mu / omega);
  beyond_ = 0;
  if (corrected) {
    of_lambda_phi -= dlambda_ * dphi_;
    of_v_psi -= dv_ * dpsi_;
    of_X_Z += dlambda_ * dv_;
    primal_sag = sag(v, dv_, n_, of_X);
    beyond_ = sag(lambda, dlambda_, n_, of_Z);
  }
  dv_ = 0;
  dphi_ = -primal_sag;
  dlambda_ = of_lambda_phi / phi_ - lambda - of_phi * dphi_;
  dpsi_ = of_v_psi / v - psi_;
  beyond_ += skew_ * dlambda_;
  return of_X_Z + v * dlambda_;
}

double Border::add(double dr, double dv, double trace) {
  const double dphi = dr + slope * dv + v * trace, dlambda = -of_phi * dphi;
  dv_ += dv;
  dphi_ += dphi;
  dlambda_ += dlambda;
  dpsi_ -= psi_ / v * dv;
  beyond_ += (psi_ / v - of_v) * dv + skew_ * dlambda;
  return lambda * dv + v * dlambda;
}

void Border::write(double trace, double* dz) const {
  dz[0] = dlambda_;
  dz[1] = dpsi_ + beyond_ - dual_ratio_ * dlambda_ - lambda * trace;
}

void Border::bend(const StepLengths& steps, const Negligible& units, Index start, VectorRef s,
                  VectorRef z) const {
  const Index size = s.size() - kBorder;
  const auto entry = units.entry.segment(start + kBorder, size);
  const double unit = units.entry[start];
  Slack{s[0],
        s[1] * log_det_ratio(s),
        n_ * s[1],
        s.tail(size),
        largest(s.tail(size).cwiseQuotient(entry)) / units.primal,
        1 / (unit * units.primal)}
      .lift(phi_ + steps.primal * dphi_);
  Slack{z[1],
        z[0] * (n_ + dual_log_ratio(z)),
        n_ * z[0],
        z.tail(size),
        largest(z.tail(size).cwiseProduct(entry)) / units.dual,
        unit / units.dual}
      .lift(psi_ + steps.dual * dpsi_);
}

}  // namespace maxdet
