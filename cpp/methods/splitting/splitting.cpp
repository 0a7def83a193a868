// In the units of balance.hpp, the state u = z - s stands for the duals z = prox(u) and the values
// s = z - u, which are in their cones and complementary. An iteration projects s + z on the affine
// set. What the blocks at x then differ from s is the residual of the primal and the dual equations
// alike, and u moves against it.
#include "methods/splitting/splitting.hpp"

#include "cones/product_cone.hpp"
#include "linalg/anderson.hpp"
#include "linalg/elementwise.hpp"
#include "methods/splitting/balance.hpp"
#include "methods/splitting/projector.hpp"
#include "termination/settling.hpp"

namespace maxdet {
namespace {

constexpr double kRelaxation = 1.6;
// An extrapolation that makes the residual grow this much is taken back.
constexpr double kSafeGrowth = 2;
// The proximal steps may err by this fraction of the residual.
constexpr double kProximalSlack = 0.3;
// The units are adapted at this iteration, and at ever longer intervals after it.
constexpr int kFirstAdaptation = 6;
constexpr double kAdaptationSpacing = 1.8;
// The rate is judged from this iteration on, over the later half of all. The method has stalled if
// it would take more than the second figure.
constexpr int kFirstForecast = 30, kMostSplittingSteps = 5000, kLeastSplittingSteps = 200;
// Flat vectors beyond those that `KktSolver` reckons with, and the passes over them in an
// iteration.
constexpr double kExtraVectors = 2 * Anderson::kMemory + 8, kPasses = 24;

class Splitter {
 public:
  Splitter(const Problem& problem, const Options& options, Monitor& monitor)
      : point(problem),
        problem_(problem),
        options_(options),
        monitor_(monitor),
        projector_(problem, options.memory_limit - kExtraVectors * sizeof(double) * problem.size),
        terms_(problem),
        natural_(problem),
        balance_(problem, natural_),
        anderson_(problem.size) {
    for (Vector* each : {&u_, &z_, &values_, &step_, &memory_}) each->setZero(problem.size);
    residuals_.reserve(kMostSplittingSteps);
    iteration_flops_ = splitting_flops(problem) + projector_.solver().solve_flops();
  }

  // Returns the assessment of `point` if that is optimal.
  std::optional<Assessment> run(const Patience& patience) {
    start();
    double goal = options_.tol, next_adaptation = kFirstAdaptation;
    for (int count = 1; count <= kMostSplittingSteps; ++count) {
      const bool may_finish = residual_ <= goal;
      iterate(may_finish ? 0 : kProximalSlack * norm_);
      if (!std::isfinite(residual_)) break;
      if (may_finish) {
        const Assessment assessment = assess(terms_, &natural_, with_duals());
        const double excess =
            std::max(assessment.error() / options_.tol, unsettled() / settled_aim(options_.tol));
        if (excess <= 1) return assessment;
        if (residual_ <= kEpsilon) break;
        goal = residual_ * std::clamp(1 / excess, 1e-2, 0.5);
      }
      const double steps = steps_to(goal);
      if (count >= kLeastSplittingSteps && count + steps > kMostSplittingSteps) break;
      if (count >= kFirstForecast && !patience(spent_, steps * iteration_flops_)) break;
      if (count >= next_adaptation) {
        next_adaptation = count * kAdaptationSpacing;
        if (adapt()) continue;
      }
      advance();
    }
    return std::nullopt;
  }

  const Point& with_duals() {
    point.Z = z_.cwiseQuotient(balance_.units());
    return point;
  }

  // Of the point `with_duals`.
  double unsettled() {
    point.S = (z_ - u_).cwiseProduct(balance_.units());
    return measure_settling(problem_, natural_, point).worst();
  }

  Point point;

 private:
  void start() {
    if (options_.x0) point.x = *options_.x0;
    if (options_.warm_start) {
      point.x = options_.warm_start->x;
      point.y = options_.warm_start->y;
      point.Z = options_.warm_start->Z;
    }
    if (options_.x0 || options_.warm_start) problem_.evaluate(point.x, point.S);
    if (options_.warm_start) balance_.adapt(point.S, point.Z);
    take_units();
  }

  // Factors, and states the point's S and Z in the present units.
  void take_units() {
    const Vector& units = balance_.units();
    z_ = point.Z.cwiseProduct(units);
    u_ = z_ - point.S.cwiseQuotient(units);
    problem_.evaluate(point.x, values_);
    values_.array() /= units.array();
    anderson_.forget();
    constant_ = problem_.offset;
    problem_.for_each_constraint([&](const Block& block, Index i, Index start, Index size) {
      if (!block.in_G()) return;
      const double weight = block.weight(i - block.first_constraint);
      const Index rows = block.cone->rows(size);
      for (Index p = 0; p < rows; ++p) {
        constant_ -= weight * std::log(weight * units[start + p * (size / rows + 1)]);
      }
    });
    monitor_.admit();
    const Interruptible watch = monitor_.watch();
    projector_.factor(units);
    spent_ += projector_.solver().flops();
  }

  bool adapt() {
    point.S = (z_ - u_).cwiseProduct(balance_.units());
    if (!balance_.adapt(point.S, with_duals().Z)) return false;
    take_units();
    return true;
  }

  void iterate(double slack) {
    monitor_.admit();
    const Index blocks = length(problem_.blocks);
    double barrier = 0;
    {
      const Interruptible watch = monitor_.watch();
      Scratch scratch;
      VectorView barriers = scratch.vector(blocks);
      parallel_for(blocks, blocks > 2 ? iteration_flops_ : 0, [&](Index j) {
        const Block& block = problem_.blocks[j];
        barriers[j] = block.cone->proximal(block, block.part(u_), block.part(z_),
                                           block.part(memory_), slack / std::sqrt(blocks));
      });
      barrier = barriers.sum();
      projector_.project(balance_.units(), assign(step_, 2 * z_ - u_), point, values_);
    }
    assign(step_, kRelaxation * (z_ - u_ - values_));
    earlier_norm_ = std::exchange(norm_, std::sqrt(inner(step_, step_)) / kRelaxation);
    residual_ = norm_ == 0 ? 0 : norm_ / std::sqrt(inner(u_, u_) + square(norm_));
    residuals_.push_back(std::min(residual_, residuals_.empty() ? 1 : residuals_.back()));
    spent_ += iteration_flops_;
    const double objective = view(problem_.c).dot(point.x) + constant_ + barrier;
    monitor_.record(
        {"splitting", projector_.solver().name(), objective, kNaN, residual_, residual_});
  }

  void advance() {
    if (anderson_.has_extrapolated() && norm_ > kSafeGrowth * earlier_norm_) {
      norm_ = earlier_norm_;
      return anderson_.retreat(u_);
    }
    anderson_.advance(u_, step_);
  }

  double steps_to(double goal) const {
    const Index count = length(residuals_), half = count / 2;
    const double least = residuals_.back();
    if (least <= goal) return least < residuals_[half] ? 0 : kInfinity;
    return (count - half) * std::log(least / goal) / std::log(residuals_[half] / least);
  }

  const Problem& problem_;
  const Options& options_;
  Monitor& monitor_;
  Projector projector_;  // first, since it refuses a problem that is too large
  const Terms terms_;
  const Equilibration natural_;
  Balance balance_;
  Anderson anderson_;
  Vector u_, z_, values_, step_, memory_;
  double norm_ = 0, earlier_norm_ = 0, residual_ = kInfinity;  // the last is relative to u
  std::vector<double> residuals_;                              // the least so far
  double constant_ = 0;  // the objective's part that comes from the units
  double iteration_flops_ = 0, spent_ = 0;
};

}  // namespace

double splitting_flops(const Problem& problem) {
  double flops = kStreamCost * kPasses * problem.size + 2 * problem.A.flops();
  for (const Block& block : problem.blocks) {
    flops += 2 * (block.cone->flops(block) + block.map_flops());
  }
  return flops;
}

// Coefficients that are not sparse make the normal equations as dense as Newton's.
double splitting_setup_flops(const Problem& problem) {
  constexpr double kFactorizations = 4;
  double flops = 0;
  for (const Block& block : problem.blocks) {
    const auto* matrix = block.stored_as<MatrixMap>();
    const auto* rows = block.stored_as<Rows>();
    if ((matrix && matrix->has_only_entries()) || (rows && !rows->is_dense())) continue;
    const double m = length(block.support());
    flops +=
        m * (square(std::min<double>(m, block.dimension)) / 3 + block.map_flops() / kStreamCost);
  }
  return kFactorizations * flops;
}

Verdict solve_by_splitting(const Problem& problem, const Options& options, Monitor& monitor,
                           const Patience& patience) {
  monitor.note(name_of(Method::kSplitting));
  Splitter splitter(problem, options, monitor);
  Proposal proposal;
  try {
    proposal.assessment = splitter.run(patience);
  } catch (const Halt& halt) {
    proposal.halt = halt.status;
  }
  proposal.point = splitter.with_duals();
  if (!proposal.assessment) proposal.unsettled = splitter.unsettled();
  return check_termination(problem, std::move(proposal), options.tol);
}

}  // namespace maxdet
