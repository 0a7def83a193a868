// Solves the family of box.hpp. A side row that is held goes into the costs, times a multiplier,
// which only moves the box. Newton's method on the concave dual function finds the multipliers.
#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "methods/specialists/precision/box_form.hpp"
#include "methods/specialists/specialists.hpp"

namespace maxdet {
namespace {

constexpr double kSquaresHeld = 24;
constexpr int kMaxMultiplierSteps = 40, kMaxBacktracks = 30, kCoordinateSweeps = 500;
// The box is solved to this fraction of the rows' error squared, within these bounds.
constexpr double kInnerForcing = 1e-2, kLoosestInner = 1e-4, kTightestOverTolerance = 1e-2;
// A step must leave W definite even if it is this much longer.
constexpr double kStepMargin = 1.3;
// A row on entries that are all zero has no curvature until they are not.
constexpr double kFlatRow = 1e-6;

class MultiplierSearch {
 public:
  MultiplierSearch(const Problem& problem, const BoxForm& form, const Options& options,
                   Monitor& monitor)
      : problem_(problem),
        form_(form),
        options_(options),
        monitor_(monitor),
        sides_(form.side_constraints()) {
    if (options.warm_start) pair_ = form.pair_of(*options.warm_start);
  }

  std::optional<Verdict> solve() {
    try {
      return search();
    } catch (const Halt& halt) {
      if (pair_.W.size() == 0) return halted_at_start(problem_, options_, halt);
      return check_termination(problem_, propose_optimum(point(), halt.status), options_.tol);
    }
  }

 private:
  std::optional<Verdict> search() {
    double inner_tol = options_.tol;
    for (int count = 0; count < kMaxMultiplierSteps; ++count) {
      costs_ = view(problem_.c);
      for (Index k = 0; k < multipliers_.size(); ++k) {
        const SideRow& row = sides_.held[k];
        row.rows->for_each(row.row, [&](int i, double a) { costs_[i] -= multipliers_[k] * a; });
      }
      const std::optional<Box> box = form_.box(costs_);
      if (!box || !solve_box(*box, form_.weight(), inner_tol, monitor_, pair_)) break;
      Point found = point();
      double error = measure_rows(found.x);
      if (error <= options_.tol / 2 && inner_tol <= options_.tol) {
        const auto review = sides_.review(found.x, options_, monitor_);
        if (review == SideConstraints::Review::kMet) {
          Verdict verdict =
              check_termination(problem_, propose_optimum(std::move(found)), options_.tol);
          if (verdict.is_final() || (pair_.is_final && sides_.held.empty())) return verdict;
          if (inner_tol < options_.tol && error <= kTightestOverTolerance * options_.tol) break;
          inner_tol = kTightestOverTolerance * options_.tol;
          if (sides_.held.empty()) continue;
        } else if (review == SideConstraints::Review::kBeyond || !form_.is_precision()) {
          break;
        } else {
          multipliers_.conservativeResizeLike(Vector::Zero(length(sides_.held)));
          error = measure_rows(found.x);
          best_ = -kInfinity;
        }
      }
      if (!step(*box, inner_tol)) break;
      inner_tol = std::clamp(kInnerForcing * square(error), kTightestOverTolerance * options_.tol,
                             std::max(kLoosestInner, options_.tol));
    }
    return std::nullopt;
  }

  Point point() const {
    Point point = form_.point(costs_, pair_);
    for (Index k = 0; k < multipliers_.size(); ++k)
      sides_.held[k].multiplier(point) = multipliers_[k];
    return point;
  }

  // Returns the largest relative error of a row, or of its part of the gap.
  double measure_rows(const Vector& x) {
    values_.resize(multipliers_.size());
    double error = 0;
    for (Index k = 0; k < values_.size(); ++k) {
      const auto [value, size] = sides_.held[k].at(x);
      values_[k] = value;
      const bool is_slack = !sides_.held[k].is_equality() && multipliers_[k] == 0 && value >= 0;
      if (!is_slack) error = std::max(error, std::abs(value) / size);
    }
    return error;
  }

  bool step(const Box& box, double inner_tol) {
    const Interruptible watch = monitor_.watch();
    FreeSetNewton newton(box);
    if (!newton.move_to(pair_.X)) return false;
    double dual = form_.weight() * newton.objective();
    for (Index k = 0; k < values_.size(); ++k) dual -= multipliers_[k] * sides_.held[k].constant;
    if (dual < best_ - inner_tol * std::max(1.0, std::abs(best_))) {
      multipliers_ -= (step_ /= 2);
      return true;
    }
    best_ = dual;
    const Index count = values_.size();
    std::vector<Matrix> gradients, responses;
    Matrix J(count, count), moved(box.order(), box.order());
    for (Index k = 0; k < count; ++k) {
      const Matrix& C = gradients.emplace_back(form_.gradient(sides_.held[k], pair_.X));
      newton.respond(responses.emplace_back(C));
      for (Index l = 0; l <= k; ++l) {
        J(k, l) = J(l, k) = form_.weight() * gradients[l].cwiseProduct(responses[k]).sum();
      }
      const Vector roots = pair_.X.diagonal().cwiseSqrt();
      const double unconstrained =
          form_.weight() * (roots.asDiagonal() * C * roots.asDiagonal()).squaredNorm();
      if (J(k, k) < kFlatRow * unconstrained) J(k, k) = unconstrained;
    }
    if (!choose_step(J)) return false;
    for (int backtracks = 0;; ++backtracks, step_ /= 2) {
      moved = pair_.W;
      for (Index k = 0; k < count; ++k) moved -= kStepMargin * step_[k] * gradients[k];
      if (cholesky(moved)) break;
      if (backtracks == kMaxBacktracks) return false;
    }
    multipliers_ += step_;
    moved = pair_.X;
    for (Index k = 0; k < count; ++k) {
      pair_.W -= step_[k] * gradients[k];
      moved += step_[k] * responses[k];
    }
    moved = (moved.array() * pair_.X.array() > 0).select(moved, 0);
    if (Matrix L = moved; cholesky(L)) pair_.X = moved;
    return true;
  }

  // Minimizes step'J step / 2 + values'step, keeping the multipliers of inequalities nonnegative.
  bool choose_step(const Matrix& J) {
    step_.setZero(values_.size());
    for (int sweep = 0; sweep < kCoordinateSweeps; ++sweep) {
      for (Index k = 0; k < step_.size(); ++k) {
        step_[k] -= (values_[k] + J.col(k).dot(step_)) / J(k, k);
        if (!sides_.held[k].is_equality()) step_[k] = std::max(step_[k], -multipliers_[k]);
      }
    }
    return step_.allFinite();
  }

  const Problem& problem_;
  const BoxForm& form_;
  const Options& options_;
  Monitor& monitor_;
  SideConstraints sides_;
  InversePair pair_;
  Vector costs_, multipliers_, values_, step_;
  double best_ = -kInfinity;  // of the dual function
};

}  // namespace

std::optional<Verdict> solve_on_free_set(const Problem& problem, const Options& options,
                                         Monitor& monitor) {
  const std::optional<BoxForm> form = BoxForm::recognise(problem);
  if (!form) return std::nullopt;
  if (kSquaresHeld * sizeof(double) * square(form->order()) > options.memory_limit) {
    return std::nullopt;
  }
  return MultiplierSearch(problem, *form, options, monitor).solve();
}

}  // namespace maxdet
