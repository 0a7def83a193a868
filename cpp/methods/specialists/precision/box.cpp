#include "methods/specialists/precision/box.hpp"

namespace maxdet {
namespace {

// Newton's method takes over when a sweep changes no correlation by more than this.
constexpr double kZerosFound = 1e-4, kTightening = 0.1;
constexpr int kMaxTightenings = 6;
// With a smaller pivot, the descent and conjugate gradients on X are the slower way.
constexpr double kNearlySingular = 1e-2;
constexpr int kMaxColumnSweeps = 60, kMaxFreeSetSteps = 60, kMaxShortSteps = 2;
// From a warm start with a larger decrement, the zeros are likely to have moved.
constexpr double kNearDecrement = 0.3;
constexpr double kDecrementOverTolerance = 10;
constexpr const char* kFreeSet = "conjugate gradients on the free set";

// Where the box lets W be block diagonal, it is.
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
  return components;
}

class ComponentSolver {
 public:
  // The history shows the objective only of a box that is the whole.
  ComponentSolver(const Box& box, double weight, double tol, bool is_whole, Monitor& monitor)
      : box_(box),
        weight_(weight),
        tol_(tol),
        is_whole_(is_whole),
        monitor_(monitor),
        newton_(box) {}

  bool solve(InversePair& pair) {
    pair.is_final = false;
    try {
      const bool is_solved = improve(pair);
      if (is_solved && !pair.is_final) newton_.write(pair);
      return is_solved;
    } catch (const Halt&) {
      if (std::isfinite(newton_.decrement())) newton_.write(pair);
      throw;
    }
  }

 private:
  bool improve(InversePair& pair) {
    const bool is_pattern = box_.is_pattern();
    monitor_.admit();
    if (const std::optional<Matrix> X = is_pattern ? chordal_optimum(box_) : std::nullopt) {
      if (X->size() == 0 || !newton_.move_to(*X)) return false;
      monitor_.note("chordal");
      record("closed form", "chordal", 1);
      return finish(kMaxFreeSetSteps);
    }
    const bool is_warm = pair.X.size() > 0 && newton_.move_to(pair.X);
    if (is_warm && newton_.decrement() < kNearDecrement && finish(kMaxShortSteps)) return true;
    Matrix X = box_.upper.diagonal().cwiseInverse().asDiagonal();
    if (!is_warm && !newton_.move_to(X)) return false;
    if (is_pattern) return finish(kMaxFreeSetSteps);
    // Short Newton steps mean that the zeros are still wrong, which more sweeps will mend.
    ColumnDescent descent(box_, pair);
    if (!descent.has_started()) return finish(kMaxFreeSetSteps);
    const Matrix start = descent.W();
    const int rounds = descent.least_pivot() < kNearlySingular ? 0 : kMaxTightenings;
    for (int round = 0; round < rounds; ++round) {
      descend(descent, std::max(kZerosFound, tol_) * std::pow(kTightening, round));
      descent.write_precision(X);
      if (newton_.move_to(X) && finish(kMaxShortSteps)) return true;
    }
    pair.is_final = solve_from_interior(box_, start, monitor_, pair);
    return pair.is_final;
  }

  void descend(ColumnDescent& descent, double goal) {
    double change = kInfinity;
    for (int count = 0; count < kMaxColumnSweeps && change > goal; ++count) {
      monitor_.admit();
      change = descent.sweep();
      monitor_.record({"coordinate descent", "none", kNaN, kNaN, kNaN, kNaN, kNaN, kNaN, change});
    }
  }

  // Returns true if Newton's method converges before it has taken this many short steps.
  bool finish(int short_steps) {
    for (int count = 0; count < kMaxFreeSetSteps && short_steps > 0; ++count) {
      const double decrement = newton_.decrement();
      if (decrement <= kDecrementOverTolerance * tol_ && weight_ * square(decrement) <= tol_) {
        return true;
      }
      monitor_.admit();
      const double step = newton_.step();
      record("Newton", kFreeSet, step, decrement);
      if (step == 0) break;
      if (step < 1) --short_steps;
    }
    return false;
  }

  void record(const char* phase, const char* system, double step, double decrement = kNaN) {
    const double objective = is_whole_ ? weight_ * newton_.objective() : kNaN;
    monitor_.record({phase, system, objective, kNaN, 0, kNaN, kNaN, decrement, step});
  }

  const Box& box_;
  const double weight_, tol_;
  const bool is_whole_;
  Monitor& monitor_;
  FreeSetNewton newton_;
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
  if (components.size() == 1) return ComponentSolver(box, weight, tol, true, monitor).solve(pair);

  monitor.note("components");
  const InversePair earlier = std::move(pair);
  pair = {box.upper.diagonal().cwiseInverse().asDiagonal(), box.upper.diagonal().asDiagonal()};
  for (const Indices& nodes : components) {
    if (nodes.size() == 1) continue;
    const Box part{box.lower(nodes, nodes), box.upper(nodes, nodes)};
    InversePair own;
    if (earlier.X.size() > 0) own.X = earlier.X(nodes, nodes);
    if (earlier.W.size() > 0) own.W = earlier.W(nodes, nodes);
    if (!ComponentSolver(part, weight, tol, false, monitor).solve(own)) return false;
    pair.X(nodes, nodes) = own.X;
    pair.W(nodes, nodes) = own.W;
    pair.is_final = pair.is_final || own.is_final;
  }
  return true;
}

}  // namespace maxdet
