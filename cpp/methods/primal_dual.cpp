#include "methods/primal_dual.hpp"

#include <cmath>

#include "linalg/elementwise.hpp"

namespace maxdet {
namespace {

constexpr int kMostIterations = 200;
// Iterations without a tenth off the error: far from an optimum, and near one.
constexpr int kPatience = 30, kPatienceNear = 6;
constexpr double kProgress = 0.9;
constexpr double kTinyStep = 1e-3;
constexpr int kMostTinySteps = 4;

// A step that leaves the cones, by round-off or by an estimated eigenvalue, is cut back.
constexpr double kRetreat = 0.8;
constexpr int kMostRetreats = 6;

struct Steps {
  double primal, dual;
  double shorter() const { return std::min(primal, dual); }
};

Steps steps_within(const Rates& rates, double share) {
  return {std::min(1.0, share / -rates.primal), std::min(1.0, share / -rates.dual)};
}

// A dual residual that is within the tolerance, and lost in the gap, is left as it is. Where the
// dual has no interior, x grows as mu over that residual, and chasing it would drown x in
// round-off.
void forgive_dual_residual(Run& run, const Point& point, const Assessment& now) {
  constexpr double kForgivenShare = 0.2;
  const double leak = run.residuals.dual.cwiseProduct(point.x).cwiseAbs().sum();
  if (now.dual_residual <= kForgivenShare * run.options.tol &&
      leak <= kForgivenShare * now.mu * run.problem.degree_of_F()) {
    run.residuals.dual.setZero();
  }
}

class Progress {
 public:
  bool has_stalled(double error, const Steps& last) {
    idle_ = error < kProgress * least_ ? 0 : idle_ + 1;
    least_ = idle_ == 0 ? error : least_;
    tiny_ = std::max(last.primal, last.dual) < kTinyStep ? tiny_ + 1 : 0;
    return idle_ >= (least_ <= kNearTolerance ? kPatienceNear : kPatience) ||
           tiny_ >= kMostTinySteps || ++count_ > kMostIterations;
  }

 private:
  double least_ = kInfinity;
  int idle_ = 0, tiny_ = 0, count_ = 0;
};

class Stepper {
 public:
  Stepper(Run& run, Point& point, Pace pace)
      : run_(run), point_(point), pace_(pace), direction_(run.problem) {}

  // Factors, predicts and corrects. Returns false if the direction is too inexact.
  bool find_direction(double mu) {
    Newton& newton = run_.newton;
    newton.factor();
    Aim aim;
    share_ = kShortestShare;
    if (mu > 0) {
      newton.solve({0, false, 1, false}, run_.residuals, direction_);
      const Steps affine = steps_within(newton.rates(), 1);
      const double exponent = std::max(1.0, 3 * square(affine.shorter()));
      double sigma = std::min(1.0, std::pow(std::max(0.0, mu_after(affine) / mu), exponent));
      if (pace_ == Pace::kCareful) sigma = std::clamp(sigma, kCarefulSigma, 1 - kCarefulSigma);
      aim = {sigma * mu, true, pace_ == Pace::kCareful ? 1 - sigma : 1};
      share_ = kShortestShare + (kLongestShare - kShortestShare) * affine.shorter();
    }
    if (pace_ == Pace::kCareful) share_ = kShortestShare;
    return newton.solve(aim, run_.residuals, direction_) <= kTooInexact;
  }

  // Steps, and scales at the new point. Returns false if no step stays interior.
  bool advance(Steps& steps) {
    steps = steps_within(run_.newton.rates(), share_);
    if (pace_ == Pace::kCareful) steps.primal = steps.dual = steps.shorter();
    move(steps, 1);
    for (int retreat = 0; !run_.newton.scale(point_); ++retreat) {
      if (retreat == kMostRetreats) return false;
      move(steps, kRetreat - 1);
      steps = {kRetreat * steps.primal, kRetreat * steps.dual};
    }

    return true;
  }

 private:
  // Of the way to the boundary: more when the predictor went far.
  static constexpr double kShortestShare = 0.9, kLongestShare = 0.99;
  static constexpr double kCarefulSigma = 0.05;

  double mu_after(const Steps& steps) const {
    double products = 0;
    for (const BlockData& block : run_.problem.blocks) {
      if (block.in_G()) continue;
      const auto S = block.part(point_.S) + steps.primal * block.part(direction_.S);
      const auto Z = block.part(point_.Z) + steps.dual * block.part(direction_.Z);
      products += sum_of(S.cwiseProduct(Z));
    }
    return products / run_.problem.degree_of_F();
  }

  void move(const Steps& steps, double times) {
    point_.x += times * steps.primal * direction_.x;
    assign(point_.S, point_.S + times * steps.primal * direction_.S);
    point_.y += times * steps.dual * direction_.y;
    assign(point_.Z, point_.Z + times * steps.dual * direction_.Z);
  }

  Run& run_;
  Point& point_;
  Pace pace_;
  Point direction_;
  double share_ = 0;
};

}  // namespace

bool primal_dual(Run& run, Point& point, Pace pace, const Goal& goal) {
  run.newton.leave_least_squares();
  if (!run.newton.scale(point)) return false;
  Stepper stepper(run, point, pace);
  Progress progress;
  const Divergence divergence(run.units, point);
  Steps steps{1, 1};
  Assessment now = run.judge.assess(point, run.residuals);
  bool is_done = goal(point, now);
  while (!is_done && !progress.has_stalled(now.error(), steps) && !divergence.has_come(point)) {
    run.monitor.admit();
    forgive_dual_residual(run, point, now);
    while (!stepper.find_direction(now.mu) && run.newton.fall_back()) {
      if (!run.newton.scale(point)) return false;
    }
    const bool has_moved = stepper.advance(steps);
    if (has_moved) {
      now = run.judge.assess(point, run.residuals);
      is_done = goal(point, now);
    }
    run.record(now, 1 / now.mu, has_moved ? steps.shorter() : 0);
    if (!has_moved) break;
  }
  return is_done;
}

bool primal_dual(Run& run, Point point, Pace pace) {
  primal_dual(run, point, pace, [&](const Point& iterate, const Assessment& assessment) {
    return run.best.offer(iterate, assessment, run.judge);
  });
  return run.best.confirm(run.judge);
}

}  // namespace maxdet
