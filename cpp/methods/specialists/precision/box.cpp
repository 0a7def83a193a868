#include "methods/specialists/precision/box.hpp"

#include "methods/specialists/precision/column_descent.hpp"

namespace maxdet {
namespace {

// Newton's method costs as much as a hundred sweeps. It takes over when this many have not halved
// the change. If it finds the zeros still wrong, the sweeps go on, with twice the patience.
constexpr int kFirstPatience = 10, kLastPatience = 160;
constexpr int kMaxFreeSetSteps = 60, kMaxDampedSteps = 2;
// The descent's margin is full from this pivot on.
constexpr double kSafePivot = 0.1;
// From a warm start with a larger decrement, the zeros are likely to have moved.
constexpr double kNearDecrement = 0.3;
constexpr double kDecrementOverTolerance = 10;
// Below this change, a few sweeps that do not halve it have met round-off. From this order on,
// where the interior method takes seconds, a decrement of a few roots of the tolerance will then
// do.
constexpr double kRoundOffChange = 1e-10, kRootsOfTolerance = 5;
constexpr int kSweepsAtRoundOff = 3, kSlowInteriorOrder = 50;
constexpr const char* kFreeSet = "conjugate gradients on the free set";

// Where the box lets W be block diagonal, it is. The largest come first.
std::vector<Indices> components_of(const Box& box) {
  std::vector<Indices> components;
  std::vector<bool> is_seen(box.order());
  for (int root = 0; root < box.order(); ++root) {
    if (is_seen[root]) continue;
    Indices& nodes = components.emplace_back(1, root);
    is_seen[root] = true;
    for (Index k = 0; k < length(nodes) && length(nodes) < box.order(); ++k) {
      const double *lower = &box.lower(0, nodes[k]), *upper = &box.upper(0, nodes[k]);
      for (int p = root + 1; p < box.order(); ++p) {
        if ((lower[p] <= 0 && upper[p] >= 0) || is_seen[p]) continue;
        is_seen[p] = true;
        nodes.push_back(p);
      }
    }
    std::sort(nodes.begin(), nodes.end());
  }
  std::sort(components.begin(), components.end(), [](const Indices& a, const Indices& b) {
    return std::pair(b.size(), a[0]) < std::pair(a.size(), b[0]);
  });
  return components;
}

Matrix diagonal_precision(const Box& box) {
  return box.upper.diagonal().cwiseInverse().asDiagonal();
}

// Whether the pair may have come from this very box.
bool is_complementary(const Box& box, const InversePair& pair) {
  for (Index q = 0; q < pair.W.cols(); ++q) {
    for (Index p = q; p < pair.W.rows(); ++p) {
      const double entry = pair.W(p, q), own = box.complement(p, q, pair.X(p, q), entry);
      if (!(std::abs(own - entry) <= kNoise * std::abs(entry))) return false;
    }
  }
  return true;
}

class ComponentSolver {
 public:
  // The history shows the objective only of a box that is the whole.
  ComponentSolver(const Box& box, double weight, double tol, bool is_whole,
                  ComponentMonitor monitor)
      : box_(box),
        weight_(weight),
        goal_(std::min(kDecrementOverTolerance * tol, std::sqrt(tol / weight))),
        enough_at_round_off_(kRootsOfTolerance * std::sqrt(tol / weight)),
        is_whole_(is_whole),
        monitor_(monitor) {}

  bool solve(InversePair& pair) {
    pair.is_final = false;
    try {
      return improve(pair);
    } catch (const Halt&) {
      if (newton_ && std::isfinite(newton_->decrement())) {
        newton_->write(pair);
      } else if (pair.X.size() == 0) {
        pair = {diagonal_precision(box_), box_.lower.cwiseMax(0).cwiseMin(box_.upper)};
      }
      throw;
    }
  }

 private:
  bool improve(InversePair& pair) {
    const bool is_pattern = box_.is_pattern();
    monitor_.admit();
    if (const std::optional<Matrix> X = is_pattern ? chordal_optimum(box_) : std::nullopt) {
      if (!move_to(*X)) return false;
      monitor_.note("chordal");
      record("closed form", "chordal", 1);
      return finish(kMaxFreeSetSteps, pair);
    }
    if (is_complementary(box_, pair) && move_to(pair.X) && newton_->decrement() <= goal_) {
      return finish(kMaxDampedSteps, pair);
    }
    const DefiniteStart start = is_pattern ? DefiniteStart() : definite_start(box_, pair);
    if (start.W.size() == 0) {
      return (move_to(pair.X) || move_to(diagonal_precision(box_))) &&
             finish(kMaxFreeSetSteps, pair);
    }
    if (start.suits_descent()) {
      if (descend(start, pair)) return true;
    } else if (move_to(pair.X) && newton_->decrement() < kNearDecrement) {
      if (finish(kMaxDampedSteps, pair)) return true;
    }
    pair.is_final = solve_from_interior(box_, start.W, monitor_, pair);
    return pair.is_final;
  }

  bool descend(const DefiniteStart& start, InversePair& pair) {
    const double margin = std::min(1.0, start.least_pivot / kSafePivot);
    const Matrix none;
    ColumnDescent descent(box_, start.W, start.is_warm ? pair.X : none, margin);
    InversePair found{Matrix(box_.order(), box_.order()), Matrix(box_.order(), box_.order())};
    double enough = goal_, last_halved = kInfinity;
    for (int patience = kFirstPatience, waited = 0; patience <= kLastPatience; ++waited) {
      try {
        monitor_.admit();
      } catch (const Halt&) {
        if (last_halved < kInfinity && std::isfinite(descent.write(found))) move_to(found.X);
        throw;
      }
      const double change = descent.sweep();
      if (std::isnan(change)) return false;
      monitor_.record({"coordinate descent", "none", kNaN, kNaN, kNaN, kNaN, kNaN, kNaN, change});
      if (change < last_halved / 2) {
        last_halved = change;
        waited = 0;
      }
      const bool is_slow = waited >= patience;
      const bool is_at_round_off = change < kRoundOffChange && waited >= kSweepsAtRoundOff &&
                                   box_.order() >= kSlowInteriorOrder;
      if (change > enough && !is_slow && !is_at_round_off) continue;
      const double residual = descent.write(found);
      if (residual <= (is_at_round_off ? enough_at_round_off_ : goal_)) {
        found.is_final = is_at_round_off;
        pair = std::move(found);
        return true;
      }
      enough = std::min(enough, change * goal_ / residual);
      if (!is_slow) continue;
      if (move_to(found.X) && finish(kMaxDampedSteps, pair)) return true;
      patience *= 2;
    }
    return false;
  }

  bool move_to(const Matrix& X) {
    if (X.size() == 0) return false;
    if (!newton_) newton_ = std::make_unique<FreeSetNewton>(box_);
    return newton_->move_to(X);
  }

  // Returns true if Newton's method converges before it has taken this many short steps.
  bool finish(int short_steps, InversePair& pair) {
    for (int count = 0; count < kMaxFreeSetSteps && short_steps > 0; ++count) {
      const double decrement = newton_->decrement();
      if (decrement <= goal_) {
        newton_->write(pair);
        return true;
      }
      monitor_.admit();
      const double step = newton_->step();
      record("Newton", kFreeSet, step, decrement);
      if (step == 0) break;
      if (step < 1) --short_steps;
    }
    return false;
  }

  void record(const char* phase, const char* system, double step, double decrement = kNaN) {
    const double objective = is_whole_ ? weight_ * newton_->objective() : kNaN;
    monitor_.record({phase, system, objective, kNaN, 0, kNaN, kNaN, decrement, step});
  }

  const Box& box_;
  const double weight_, goal_, enough_at_round_off_;  // the last two are for the decrement
  const bool is_whole_;
  ComponentMonitor monitor_;
  std::unique_ptr<FreeSetNewton> newton_;  // made when it is first needed
};

}  // namespace

bool Box::is_pattern() const {
  for (Index q = 0; q < order(); ++q) {
    for (Index p = q + 1; p < order(); ++p) {
      const bool is_free = lower(p, q) == -kInfinity && upper(p, q) == kInfinity;
      if (!is_free && lower(p, q) != upper(p, q)) return false;
    }
  }
  return true;
}

bool solve_box(const Box& box, double weight, double tol, Monitor& monitor, InversePair& pair) {
  monitor.note(kFreeSet);
  const Interruptible watch = monitor.watch();
  const std::vector<Indices> components = components_of(box);
  if (components.size() == 1)
    return ComponentSolver(box, weight, tol, true, {monitor, 0}).solve(pair);

  monitor.note("components");
  const InversePair earlier = std::move(pair);
  pair = {diagonal_precision(box), box.upper.diagonal().asDiagonal()};
  const Index before = length(monitor.history);
  bool is_at_limit = false;
  for (const Indices& nodes : components) {
    if (nodes.size() == 1) continue;
    const Box part{box.lower(nodes, nodes), box.upper(nodes, nodes)};
    InversePair own;
    if (earlier.X.size() > 0) own.X = earlier.X(nodes, nodes);
    if (earlier.W.size() > 0) own.W = earlier.W(nodes, nodes);
    try {
      const ComponentMonitor shared(monitor, length(monitor.history) - before);
      if (!ComponentSolver(part, weight, tol, false, shared).solve(own)) return false;
    } catch (const Halt& halt) {
      if (halt.status != Status::kIterationLimit) throw;
      is_at_limit = true;  // the others still have their steps
    }
    pair.X(nodes, nodes) = own.X;
    pair.W(nodes, nodes) = own.W;
    pair.is_final = pair.is_final || own.is_final;
  }
  if (is_at_limit) throw Halt(Status::kIterationLimit);
  return true;
}

}  // namespace maxdet
