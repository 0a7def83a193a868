#include "methods/centering.hpp"

#include <cmath>

namespace maxdet {
namespace {

// The paper's delta. Appendix A keeps the gap exact however loosely the point is centered.
constexpr double kCentered = 0.3;
constexpr double kFullStep = 0.5;
// Theorem 3 allows more, but a centering this long has met a problem with no central path.
constexpr int kMaxSteps = 150;

constexpr double kWorthRaising = 1.01;
constexpr double kFractionOfTolerance = 0.5;
// The last t rises by this much as long as some part of the answer has not settled.
constexpr double kSettlingFactor = 100;

}  // namespace

Centering::Centering(Context& context, Point start, double first_t)
    : point(std::move(start)),
      t(first_t),
      context_(context),
      step_(context.problem),
      tangent_(context.problem),
      candidate_(context.problem),
      residuals_(context.problem),
      ray_(context.problem),
      divergence_(context.units, point) {}

bool Centering::center() { return iterate(false); }

bool Centering::center_choosing_t() { return iterate(context_.problem.degree_of_F > 0); }

double Centering::last_t() const {
  const double scale = std::max(1.0, std::abs(assessment_.objective));
  return settling_factor_ * context_.problem.degree_of_F /
         (kFractionOfTolerance * context_.options.tol * scale);
}

void Centering::advance(const Point& direction, double step) {
  point.x += step * direction.x;
  point.S += step * direction.S;
}

// At Z = F^-1 / t and W = w G^-1, the dual residual is the gradient (41) over t.
bool Centering::find_newton_step() {
  const Interruptible watch = context_.monitor.watch();
  for (bool is_exact = false; !is_exact;) {
    if (!context_.kkt.update_central_scaling(point, 1 / t)) return false;
    context_.kkt.factor();
    assessment_ = context_.meter.measure(point, residuals_);
    residuals_.primal.setZero();
    residuals_.has_primal = false;
    is_exact =
        context_.kkt.solve({1 / t}, residuals_, step_) <= kTooInexact || !context_.kkt.fall_back();
  }
  decrement_ = std::sqrt(std::abs(t * step_.S.dot(step_.Z)));
  assessment_.dual_objective = assessment_.dual_residual = kNaN;
  return std::isfinite(decrement_);
}

const Point& Centering::tangent() {
  context_.kkt.solve({0, false, 0, false}, residuals_, tangent_);
  return tangent_;
}

// With the Hessian held, the step for t' is v - (t / t') T, where T is the tangent and v = T + the
// step for t. Its decrement is least at t' / t = <v, T> / <v, v>.
bool Centering::raise_t() {
  const Point& T = tangent();
  double TT = 0;
  for (const Block& block : context_.problem.blocks) {
    if (!block.in_G()) TT -= block.part(T.S).dot(block.part(point.Z));
  }
  const double Tn = -T.S.dot(step_.Z), nn = square(decrement_) / t;
  const double ratio = std::min((TT + Tn) / (TT + 2 * Tn + nn), last_t() / t);
  if (!(ratio > kWorthRaising && ratio < kInfinity)) return false;
  const double fraction = 1 - 1 / ratio;
  step_.x += fraction * T.x;
  step_.S += fraction * T.S;
  t *= ratio;
  decrement_ = std::sqrt(std::abs(t * (nn + 2 * fraction * Tn + square(fraction) * TT)));
  return true;
}

bool Centering::iterate(bool chooses_t) {
  for (int count = 0; count < kMaxSteps && !divergence_.has_diverged(point); ++count) {
    context_.monitor.admit();
    if (!find_newton_step()) return false;
    const bool has_raised = chooses_t && raise_t(), has_dual = decrement_ < 1 && !has_raised;
    point.y += step_.y;
    bool is_finished = false;
    if (has_dual) {
      candidate_ = point;
      candidate_.Z += step_.Z;
      assessment_ = context_.meter.measure(candidate_, residuals_);
      is_finished = context_.best.offer(candidate_, assessment_);
      residuals_.has_primal = false;
      const bool must_settle = context_.best.has_small_error() && !context_.best.is_optimal();
      if (must_settle && t >= last_t() / kWorthRaising) settling_factor_ *= kSettlingFactor;
    } else if (!std::isfinite(context_.best.error)) {
      context_.best.point = point;
      context_.best.assessment.reset();
    }

    double h = 1;
    if (decrement_ > kFullStep) {
      if (!ray_.set(point.S, step_.S)) return false;
      h = ray_.minimize(t, -square(decrement_) - ray_.initial_slope(t), 1);
    }
    context_.record(assessment_, t, h, decrement_);
    if (is_finished || !std::isfinite(h)) return false;
    advance(step_, h);
    if (has_dual && decrement_ <= kCentered && !context_.best.is_optimal()) {
      point.Z = candidate_.Z;
      return true;
    }
  }
  return false;
}

}  // namespace maxdet
