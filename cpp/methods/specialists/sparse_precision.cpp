// Recognises the graphical lasso, runs the methods of lasso.hpp, and gives the answer the general
// form.
#include "methods/specialists/lasso.hpp"
#include "methods/specialists/specialists.hpp"
#include "problem/free_matrix.hpp"

namespace maxdet {
namespace {

// Newton's method takes over when a sweep changes no correlation by more than this.
constexpr double kZerosFound = 1e-4, kTightening = 0.1;
constexpr int kMaxTightenings = 12;
constexpr int kMaxColumnSweeps = 60, kMaxFreeSetSteps = 60, kMaxShortSteps = 2;
constexpr double kDecrementOverTolerance = 10;
constexpr double kSquaresHeld = 24;
constexpr const char* kFreeSet = "conjugate gradients on the free set";

// The rows factor (t - ratio X_pq) >= 0 and factor (t + ratio X_pq) >= 0.
struct Penalty {
  int entry = -1;
  double ratio = 0;
  Index places[2] = {-1, -1};
  double factors[2] = {0, 0};
};

// Files a row under its t, or returns false if it is not of that form.
bool file_row(const FreeMatrix& X, const Block& block, Index row, std::vector<Penalty>& penalties) {
  if (block.constant[row] != 0 || std::get<Rows>(block.map).nonzeros(row) != 2) return false;
  int t = -1, entry = -1;
  double factor = 0, slope = 0;
  std::get<Rows>(block.map).for_each(row, [&](int i, double value) {
    if (X.entry_of[i] >= 0) {
      entry = X.entry_of[i];
      slope = value;
    } else {
      t = i;
      factor = value;
    }
  });
  if (t < 0 || entry < 0 || factor <= 0) return false;
  Penalty& penalty = penalties[t];
  const int side = slope > 0 ? 1 : 0;
  const double ratio = std::abs(slope) / factor;
  if (penalty.entry >= 0 &&
      (penalty.entry != entry || penalty.ratio != ratio || penalty.places[side] >= 0)) {
    return false;
  }
  penalty.entry = entry;
  penalty.ratio = ratio;
  penalty.places[side] = block.offset + row;
  penalty.factors[side] = factor;
  return true;
}

class Precision {
 public:
  Precision(const Problem& problem, FreeMatrix X)
      : problem_(problem), X_(std::move(X)), G_(*X_.block), penalties_(problem.variables()) {}

  bool recognise() {
    for (const Block& block : problem_.blocks) {
      if (&block == &G_) continue;
      if (!block.scalar_rows()) return false;
      for (Index row = 0; row < block.size(); ++row) {
        if (!file_row(X_, block, row, penalties_)) return false;
      }
    }
    lasso_.S = lasso_.alpha = Matrix::Zero(X_.order, X_.order);
    for (Index i = 0; i < problem_.variables(); ++i) {
      const Penalty& penalty = penalties_[i];
      const bool is_entry = X_.entry_of[i] >= 0;
      if (!is_entry && (penalty.places[0] < 0 || penalty.places[1] < 0 || problem_.c[i] < 0))
        return false;
      const auto [p, q] = place_of(is_entry ? X_.entry_of[i] : penalty.entry);
      Matrix& matrix = is_entry ? lasso_.S : lasso_.alpha;
      const double cost = problem_.c[i] * (is_entry ? 1 : penalty.ratio);
      matrix(q, p) = matrix(p, q) += cost / (G_.weights[0] * (p == q ? 1 : 2));
    }
    return ((lasso_.S + lasso_.alpha).diagonal().array() > 0).all();
  }

  std::optional<Verdict> solve(const Options& options, Monitor& monitor) const {
    FreeSetNewton newton(lasso_);
    const bool is_warm = options.warm_start && newton.move_to(matrix_at(options.warm_start->x));
    Matrix X = (lasso_.S + lasso_.alpha).diagonal().cwiseInverse().asDiagonal();
    if (!is_warm && !newton.move_to(X)) return std::nullopt;
    std::optional<Status> status;
    monitor.note(kFreeSet);
    try {
      // Short Newton steps mean that the zeros are still wrong, which more sweeps will mend.
      ColumnDescent descent(lasso_);
      bool is_solved = is_warm && finish(newton, options.tol, kMaxShortSteps, monitor);
      for (int round = 0; round < kMaxTightenings && !is_solved && descent.has_started(); ++round) {
        descend(descent, kZerosFound * std::pow(kTightening, round), monitor);
        descent.write_precision(X);
        is_solved = newton.move_to(X) && finish(newton, options.tol, kMaxShortSteps, monitor);
      }
      if (!is_solved) finish(newton, options.tol, kMaxFreeSetSteps, monitor);
    } catch (const Halt& halt) {
      status = halt.status;
    }
    Verdict verdict =
        check_termination(problem_, propose_optimum(point(newton), status), options.tol);
    return verdict.is_final() ? std::optional(std::move(verdict)) : std::nullopt;
  }

 private:
  std::pair<int, int> place_of(int entry) const {
    return {X_.entries.row[entry], X_.entries.column[entry]};
  }

  Matrix matrix_at(const Vector& x) const {
    Matrix X = Matrix::Zero(X_.order, X_.order);
    G_.add_linear(x, VectorView(X.data(), X.size()));
    return X;
  }

  static void descend(ColumnDescent& descent, double goal, Monitor& monitor) {
    double change = kInfinity;
    for (int count = 0; count < kMaxColumnSweeps && change > goal; ++count) {
      monitor.admit();
      change = descent.sweep();
      monitor.record({"coordinate descent", "none", kNaN, kNaN, kNaN, kNaN, kNaN, kNaN, change});
    }
  }

  // Returns true if Newton's method converges before it has taken this many short steps.
  bool finish(FreeSetNewton& newton, double tol, int short_steps, Monitor& monitor) const {
    const double weight = G_.weights[0];
    for (int count = 0; count < kMaxFreeSetSteps && short_steps > 0; ++count) {
      const double decrement = newton.decrement();
      if (decrement <= kDecrementOverTolerance * tol && weight * square(decrement) <= tol)
        return true;
      monitor.admit();
      const double step = newton.step();
      monitor.record(
          {"Newton", kFreeSet, weight * newton.objective(), kNaN, 0, kNaN, kNaN, decrement, step});
      if (step == 0) break;
      if (step < 1) --short_steps;
    }
    return false;
  }

  // The two duals of a penalty share its cost, and their difference is its part of W - S.
  Point point(const FreeSetNewton& newton) const {
    Point point(problem_);
    MatrixView W = X_.part(point.Z);
    for (Index i = 0; i < problem_.variables(); ++i) {
      const Penalty& penalty = penalties_[i];
      const auto [p, q] = place_of(X_.entry_of[i] >= 0 ? X_.entry_of[i] : penalty.entry);
      const double offset = newton.dual_offset(p, q), alpha = lasso_.alpha(p, q);
      if (X_.entry_of[i] >= 0) {
        point.x[i] = newton.X()(p, q);
        W(p, q) = W(q, p) = G_.weights[0] * (lasso_.S(p, q) + offset);
        continue;
      }
      point.x[i] = penalty.ratio * std::abs(newton.X()(p, q));
      const double lean = alpha > 0 ? offset / alpha : 0;
      point.Z[penalty.places[0]] = problem_.c[i] * (1 + lean) / (2 * penalty.factors[0]);
      point.Z[penalty.places[1]] = problem_.c[i] * (1 - lean) / (2 * penalty.factors[1]);
    }
    return point;
  }

  const Problem& problem_;
  const FreeMatrix X_;
  const Block& G_;
  std::vector<Penalty> penalties_;  // by variable
  Lasso lasso_;
};

}  // namespace

std::optional<Verdict> solve_on_free_set(const Problem& problem, const Options& options,
                                         Monitor& monitor) {
  if (problem.equalities() > 0 || problem.blocks.size() < 2) return std::nullopt;
  std::optional<FreeMatrix> X = plain_matrix_of_G(problem);
  if (!X || length(X->entry_of) == X->block->dimension) return std::nullopt;
  if (kSquaresHeld * sizeof(double) * X->block->size() > options.memory_limit) return std::nullopt;
  Precision precision(problem, std::move(*X));
  return precision.recognise() ? precision.solve(options, monitor) : std::nullopt;
}

}  // namespace maxdet
