#include "methods/searches.hpp"

#include <cmath>

#include "cones/product_cone.hpp"

namespace maxdet {
namespace {

constexpr int kMaxSearchSteps = 60;
constexpr double kSearchDecrement = 1e-3, kRootAccuracy = 1e-12;
// Steps 2b and 2c alternate until t+ grows by less than this.
constexpr double kSettledGrowth = 1.01;
constexpr int kMaxSearchRounds = 30;

}  // namespace

double reduction_factor(double excess) {
  if (!(excess > 0)) return 1;
  double r = 1 + excess + std::sqrt(2 * excess);  // above the root, so Newton's method descends
  for (int i = 0; i < kMaxSearchSteps; ++i) {
    const double change = (r - 1 - std::log(r) - excess) * r / (r - 1);
    if (!(change > kRootAccuracy * r)) break;
    r -= change;
  }
  return r;
}

Ray::Ray(const Problem& problem) : problem_(problem) {
  Index count = 0;
  for (const Block& block : problem.blocks) count += block.degree;
  rates_.resize(count);
  weights_.setZero(count);
  count = 0;
  problem.for_each_constraint([&](const Block& block, Index i, Index, Index size) {
    const Index degree = block.cone->degree(size);
    weights_.segment(count, degree) = block.weight(i - block.first_constraint);
    count += degree;
  });
  in_F_ = (weights_ == 0).cast<double>();
}

bool Ray::set(ConstVectorRef base, ConstVectorRef direction) {
  return relative_spectrum(problem_, base, direction, rates_);
}

std::pair<double, double> Ray::changes(double h) const {
  double of_G = 0, of_F = 0;
  for (Index k = 0; k < rates_.size(); ++k) {
    const double logarithm = std::log1p(h * rates_[k]);
    of_G -= weights_[k] * logarithm;
    of_F -= in_F_[k] * logarithm;
  }
  return {of_G, of_F};
}

double Ray::initial_slope(double t) const {
  return -((t * weights_ + in_F_) * rates_.array()).sum();
}

// Newton's method, kept within a bracket of the minimum.
double Ray::minimize(double t, double slope, double guess) const {
  const double steepest = rates_.size() > 0 ? rates_.minCoeff() : 0;
  if (steepest >= 0 && slope <= 0) return kInfinity;
  double low = 0, high = steepest < 0 ? -1 / steepest : kInfinity;
  double h = guess < high ? guess : high / 2;
  for (int i = 0; i < kMaxSearchSteps; ++i) {
    double first = slope, second = 0;
    for (Index k = 0; k < rates_.size(); ++k) {
      const double rate = rates_[k] / (1 + h * rates_[k]), weight = t * weights_[k] + in_F_[k];
      first -= weight * rate;
      second += weight * rate * rate;
    }
    if (square(first) <= square(kSearchDecrement) * second) return h;
    (first < 0 ? low : high) = h;
    h -= first / second;
    if (!(h > low && h < high)) h = std::isfinite(high) ? (low + high) / 2 : 2 * low + 1;
  }
  return low;
}

// With a the gap at (p, q), the bound is n (r - 1 - log r) + the rest, where r = t+ a / n.
Prediction longest_step(const Plane& plane, double gamma, double last_t) {
  const double t = plane.t, n = plane.n;
  Prediction best{std::min(last_t, t * reduction_factor(gamma / n)), 0};
  double p = 0, q = 0;
  for (int round = 0; round < kMaxSearchRounds; ++round) {
    p = plane.primal.minimize(best.t, best.t * plane.primal_slope, p);
    q = plane.dual.minimize(best.t, best.t * plane.dual_slope, q);
    if (!std::isfinite(p + q)) break;
    const auto [primal_G, primal_F] = plane.primal.changes(p);
    const auto [dual_G, dual_F] = plane.dual.changes(q);
    const double gap =
        plane.gap + p * plane.primal_slope + q * plane.dual_slope + primal_G + dual_G;
    const double rest = primal_F + dual_F + n - t * plane.gap + n * std::log(t * gap / n);
    const double next = std::min(last_t, n / gap * reduction_factor((gamma - rest) / n));
    if (!(gap > 0 && next >= best.t)) break;
    const bool has_settled = next < kSettledGrowth * best.t;
    best = {next, p};
    if (has_settled) break;
  }
  return best;
}

}  // namespace maxdet
