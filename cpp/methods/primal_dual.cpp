#include "methods/primal_dual.hpp"

#include <cmath>

#include "cones/product_cone.hpp"
#include "linalg/elementwise.hpp"

namespace maxdet {
namespace {

constexpr int kMaxIterations = 200;
// Iterations without a tenth off the error: far from an optimum, and near one.
constexpr int kPatience = 30, kPatienceNear = 6;
constexpr double kProgress = 0.9;
// An error that has been below the first figure, and grows by the second, will not recover.
constexpr double kBreakdownFrom = 1e-4, kBreakdown = 1e3;
constexpr double kTinyStep = 1e-3;
constexpr int kMaxTinySteps = 4;

// A step that leaves the cones, by round-off or by an estimated eigenvalue, is cut back.
constexpr double kRetreat = 0.8;
constexpr int kMaxRetreats = 6;

StepLengths steps_within(const StepLengths& boundary, double fraction) {
  return {std::min(1.0, fraction * boundary.primal), std::min(1.0, fraction * boundary.dual)};
}

// A dual residual r is left as it is if it is well within the tolerance, and |r|'|x| is well within
// the gap. Where the dual has no interior, x grows as mu / r, and its round-off would take over.
bool skips_dual_correction(const Context& context, const Point& point, const Assessment& now,
                           const Residuals& residuals) {
  constexpr double kFraction = 0.2;
  if (context.is_boxed) return false;
  const double part_of_gap = residuals.dual.cwiseProduct(point.x).cwiseAbs().sum();
  const double raw = largest(residuals.dual) / std::max(1.0, largest(view(context.problem.c)));
  return std::max(now.dual_residual, raw) <= kFraction * context.options.tol &&
         part_of_gap <= kFraction * now.mu * context.problem.degree_of_F;
}

// Within the tolerance, the error is soon round-off, while the answer still settles as mu falls.
double distance_to_go(const Context& context, const Assessment& now) {
  if (now.error() > context.options.tol || now.mu == 0) return now.error();
  return now.mu * context.problem.degree_of_F / std::max(1.0, std::abs(now.objective));
}

class Progress {
 public:
  // A bend can raise the error, and a later step will take that back.
  explicit Progress(const Problem& problem) : can_break_down_(has_symmetric_cones(problem)) {}

  bool has_stalled(double error, const StepLengths& last) {
    idle_ = error < kProgress * least_ ? 0 : idle_ + 1;
    least_ = idle_ == 0 ? error : least_;
    tiny_ = std::max(last.primal, last.dual) < kTinyStep ? tiny_ + 1 : 0;
    const bool has_broken_down =
        can_break_down_ && least_ <= kBreakdownFrom && error > kBreakdownFrom + kBreakdown * least_;
    return has_broken_down || idle_ >= (least_ <= kNearTolerance ? kPatienceNear : kPatience) ||
           tiny_ >= kMaxTinySteps || ++count_ > kMaxIterations;
  }

 private:
  const bool can_break_down_;
  double least_ = kInfinity;
  int idle_ = 0, tiny_ = 0, count_ = 0;
};

class Stepper {
 public:
  Stepper(Context& context, Point& point, StepRule rule)
      : context_(context), point_(point), rule_(rule), direction_(context.problem) {}

  // Factors, predicts and corrects. Returns false if the direction is too inexact.
  bool find_direction(double mu, const Residuals& residuals) {
    const Interruptible watch = context_.monitor.watch();
    KktSolver& kkt = context_.kkt;
    kkt.factor();
    Target target;
    fraction_ = kShortestFraction;
    if (mu > 0) {
      kkt.solve({0, false, 1, false}, residuals, direction_);
      const StepLengths affine = steps_within(kkt.step_lengths(), 1);
      const double exponent = std::max(1.0, 3 * square(affine.shorter()));
      const double sigma = std::min(1.0, std::pow(std::max(0.0, mu_after(affine) / mu), exponent));
      if (rule_ == StepRule::kEqual) {
        const double clamped = std::clamp(sigma, kEqualStepSigma, 1 - kEqualStepSigma);
        target = {clamped * mu, true, 1 - clamped};
      } else {
        target = {sigma * mu, true, 1};
        fraction_ += (kLongestFraction - kShortestFraction) * affine.shorter();
      }
    }
    return kkt.solve(target, residuals, direction_) <= kTooInexact;
  }

  // Steps along that direction, and updates the scaling. Returns false if no step stays interior.
  bool advance(StepLengths& steps) {
    steps = steps_within(context_.kkt.step_lengths(), fraction_);
    if (rule_ == StepRule::kEqual) steps.primal = steps.dual = steps.shorter();
    move(steps, 1);
    const Equilibration& units = context_.units;
    const Negligible negligible{units.entry, kNegligibleSize * units.primal_size,
                                kNegligibleSize * units.dual_size};
    context_.kkt.bend(steps, negligible, point_);
    for (int retreat = 0; !context_.kkt.update_scaling(point_); ++retreat) {
      if (retreat == kMaxRetreats) return false;
      move(steps, kRetreat - 1);
      steps = {kRetreat * steps.primal, kRetreat * steps.dual};
    }
    return true;
  }

 private:
  // Of the way to the boundary: more when the predictor went far.
  static constexpr double kShortestFraction = 0.9, kLongestFraction = 0.99;
  static constexpr double kEqualStepSigma = 0.05;
  static constexpr double kNegligibleSize = 1e-3;  // in natural units

  double mu_after(const StepLengths& steps) const {
    double products = 0;
    for (const Block& block : context_.problem.blocks) {
      if (block.in_G()) continue;
      const auto S = block.part(point_.S) + steps.primal * block.part(direction_.S);
      const auto Z = block.part(point_.Z) + steps.dual * block.part(direction_.Z);
      products += sum_of(S.cwiseProduct(Z));
    }
    return products / context_.problem.degree_of_F;
  }

  void move(const StepLengths& steps, double times) {
    point_.x += times * steps.primal * direction_.x;
    assign(point_.S, point_.S + times * steps.primal * direction_.S);
    point_.y += times * steps.dual * direction_.y;
    assign(point_.Z, point_.Z + times * steps.dual * direction_.Z);
  }

  Context& context_;
  Point& point_;
  StepRule rule_;
  Point direction_;
  double fraction_ = 0;
};

}  // namespace

bool primal_dual(Context& context, Point& point, StepRule rule, const Goal& goal) {
  context.kkt.leave_least_squares();
  if (!context.kkt.update_scaling(point)) return false;
  Stepper stepper(context, point, rule);
  Residuals residuals(context.problem);
  Progress progress(context.problem);
  const Divergence divergence(context.units, point);
  StepLengths steps{1, 1};
  Assessment now = context.meter.measure(point, residuals);
  bool is_done = goal(point, now);
  while (!is_done && !progress.has_stalled(distance_to_go(context, now), steps) &&
         !divergence.has_diverged(point)) {
    context.monitor.admit();
    if (skips_dual_correction(context, point, now, residuals)) residuals.dual.setZero();
    // Polishing the centre of a log-det cone is not worth a dearer solver.
    const bool may_fall_back = !context.best.is_optimal() || has_symmetric_cones(context.problem);
    while (!stepper.find_direction(now.mu, residuals) && may_fall_back && context.kkt.fall_back()) {
      if (!context.kkt.update_scaling(point)) return false;
    }
    const bool has_moved = stepper.advance(steps);
    if (has_moved) {
      now = context.meter.measure(point, residuals);
      is_done = goal(point, now);
    }
    context.record(now, 1 / now.mu, has_moved ? steps.shorter() : 0);
    if (!has_moved) break;
  }
  return is_done;
}

bool primal_dual(Context& context, Point point, StepRule rule) {
  primal_dual(context, point, rule, [&](const Point& iterate, const Assessment& assessment) {
    return context.best.offer(iterate, assessment);
  });
  return context.best.confirm();
}

}  // namespace maxdet
