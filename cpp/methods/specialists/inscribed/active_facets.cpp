#include "methods/specialists/inscribed/active_facets.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"

namespace maxdet {
namespace {

// A facet's leverage, its multiplier times its size, is at most one. An interior-point method
// leaves less than this on those that do not touch.
constexpr double kLeastLeverage = 1e-4;
// A step is cut short where a leverage would pass zero by this much.
constexpr double kOvershoot = 0.1;
// Lets dependent facets, such as opposite ones, through the factor.
constexpr double kFacetRidge = 1e-7;
// Shrinking X cannot mend a linear facet, so it keeps this fraction of the tolerance as its slack.
constexpr double kLinearMargin = 0.01;
// Past these, a cold start is the cheaper.
constexpr int kMaxActiveSteps = 10, kMaxShortSteps = 4;

}  // namespace

ActiveFacets::ActiveFacets(Facets facets, const Vector& multipliers, const Vector& h, double tol)
    : InscribedIterate(std::move(facets)),
      margin_(kLinearMargin * tol),
      linear_sizes_(Vector::Zero(h.size())),
      system_(A_.rows(), A_.cols()) {
  h_ = h;
  y_ = (h.array() > 0).select(multipliers.cwiseQuotient(h), 0);
  // With G = A, h^2 is g'(G' diag(y) G)^-1 g. The diagonal of that matrix will do for a size.
  for (Index j = 0; j < G_.cols(); ++j) {
    const double moment = G_.col(j).cwiseAbs2().dot(y_);
    if (moment > 0) linear_sizes_ += G_.col(j).cwiseAbs2() / moment;
  }
  linear_sizes_ = linear_sizes_.cwiseSqrt();
  for (Index i = 0; i < y_.size(); ++i) {
    if (!(h[i] > 0)) y_[i] = multipliers[i];
    if (!(multipliers[i] * size(i) > kLeastLeverage)) y_[i] = 0;
  }
  active_.reserve(y_.size());
}

// An optimum needs no more facets than it has unknowns. Each one beyond that costs a short step.
bool ActiveFacets::is_worth_a_step() const {
  return steps_ < kMaxActiveSteps && short_steps_ <= kMaxShortSteps &&
         length(active_) <= 2 * (triangle(A_.cols()) + G_.cols());
}

// With K = (Q o Q) / (2 h h') the change in h is -K w. For the slacks r, the equations are then
//
//   K w = G du - r,     G'(w + y o (r - G du)) = imbalance.
bool ActiveFacets::find_direction(VectorRef w, VectorRef du) {
  const Index count = length(active_), free = G_.cols();
  Scratch scratch;
  MatrixView B = scratch.matrix(count, B_.cols()), G = scratch.matrix(count, free);
  MatrixView sides = scratch.matrix(2 * free, count), M = scratch.matrix(free, free);
  VectorView r = scratch.vector(count), y = scratch.vector(count), ridge = scratch.vector(count);
  for (Index at = 0; at < count; ++at) {
    const int i = active_[at];
    const bool is_linear = h_[i] == 0;
    w[at] = is_linear ? 0 : 1 / std::sqrt(std::sqrt(2.0) * h_[i]);
    y[at] = is_linear ? 0 : y_[i];
    r[at] = slacks_[i] - (is_linear ? margin_ * size(i) : 0);
    ridge[at] = kFacetRidge * square(size(i));
  }
  for (Index j = 0; j < B.cols(); ++j) {
    for (Index at = 0; at < count; ++at) B(at, j) = w[at] * B_(active_[at], j);
  }
  for (Index j = 0; j < free; ++j) {
    for (Index at = 0; at < count; ++at)
      sides(j, at) = sides(free + j, at) = G(at, j) = G_(active_[at], j);
  }
  system_.factor(B, ridge);
  if (free > 0) {
    weighted_moments(G, w = -y, M);
    mirror(M);
    system_.sandwich(sides, M);
    if (!cholesky(M)) return false;
    system_.solve(w = r);
    w -= y.cwiseProduct(r);
    du = imbalance_;
    du.noalias() += G.transpose() * w;
    solve_factored(M, du);
    r.noalias() -= G * du;
  }
  system_.solve(w = -r);
  return std::isfinite(w.sum());
}

// No facet enters at first, when the centre may be far off, or after a short step, which has just
// put one out.
double ActiveFacets::step() {
  active_.clear();
  for (int i = 0; i < y_.size(); ++i) {
    if (y_[i] > 0 || (admits_facets_ && slacks_[i] < 0)) active_.push_back(i);
  }
  Scratch scratch;
  VectorView w = scratch.vector(length(active_)), du = scratch.vector(u_.size());
  if (!is_worth_a_step() || !find_direction(w, du)) return 0;
  double step = 1;
  for (Index at = 0; at < w.size(); ++at) {
    const double room = multipliers_[active_[at]] + kOvershoot / size(active_[at]);
    if (step * w[at] < -room) step = -room / w[at];
  }
  for (Index at = 0; at < w.size(); ++at) {
    const int i = active_[at];
    y_[i] = std::max(0.0, y_[i] + step * w[at] / (h_[i] > 0 ? h_[i] : 1));
  }
  u_ += step * du;
  ++steps_;
  admits_facets_ = step == 1;
  short_steps_ += step < 1 ? 1 : 0;
  return step;
}

}  // namespace maxdet
