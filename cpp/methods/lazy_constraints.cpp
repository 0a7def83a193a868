#include "methods/lazy_constraints.hpp"

#include "cones/cone.hpp"
#include "methods/general.hpp"
#include "methods/likely_support.hpp"
#include "presolve/selection.hpp"

namespace maxdet {
namespace {

// It takes a few rounds, each with as many constraints as variables or more. So it needs this many
// beyond a number for each variable, which is smaller if there is a good guess at those that bind.
constexpr Index kFewConstraints = 300, kPerVariable = 12, kPerVariableWithGuess = 3;
constexpr int kMaxLazyRounds = 30;
// The first round only shows where the answer lies. The second takes the constraints that are
// nearest there, this many for each that binds or is violated.
constexpr double kRoughTolerance = 1e-3;
constexpr Index kAfreshFactor = 3;
// With each violated constraint, about this many near ones join.
constexpr Index kNearPerViolated = 1, kLeastJoining = 16;

// The cones norm(X a) <= constant, as of an enclosing ellipsoid, if those are most constraints.
const Block* enclosed_points(const Problem& problem) {
  for (const Block& block : problem.blocks) {
    const auto* image = block.stored_as<ImageMap>();
    if (image && image->heads.stored() == 0 && 2 * block.constraints() > problem.constraints) {
      return &block;
    }
  }
  return nullptr;
}

class LazyConstraints {
 public:
  LazyConstraints(const Problem& problem, const Options& options)
      : problem_(problem),
        options_(options),
        room_(problem.variables() + kLeastJoining),
        is_kept_(problem.constraints + problem.equalities(), true),
        units_(problem.constraints),
        scores_(problem.constraints) {
    Terms(problem).of_constraints(Vector::Ones(problem.variables()), units_);
    units_ = units_.cwiseMax(std::numeric_limits<double>::min());
    drop_all();
  }

  std::optional<Verdict> solve(Monitor& monitor, const char* label) {
    choose_first();
    Options inner = options_;
    for (int round = 0; round < kMaxLazyRounds && 2 * kept_ < problem_.constraints; ++round) {
      const Selection part(problem_, is_kept_);
      monitor.note(part.name());
      inner.warm_start.reset();
      if (options_.warm_start && round == 0) inner.warm_start = part.reduce(*options_.warm_start);
      const bool is_rough = round == 0 && !options_.warm_start && options_.tol < kRoughTolerance;
      inner.tol = is_rough ? kRoughTolerance : options_.tol;
      Verdict verdict = solve_by_general_method(part.problem, inner, monitor, label);
      inner.x0.reset();
      const Status status = verdict.status;
      if (status == Status::kStalled) break;
      if (status == Status::kUnbounded && admit_violated(verdict.direction, false)) continue;
      const bool has_point = !verdict.is_halted() && status != Status::kInfeasible;
      if (is_rough && status == Status::kOptimal) {
        choose_afresh(part.problem, verdict.point);
        continue;
      }
      if (has_point && admit_violated(verdict.point.x, true)) continue;
      verdict = check_termination(problem_, restored(part, std::move(verdict)), options_.tol);
      if (verdict.is_final() || verdict.status == status) return verdict;
      break;
    }
    return std::nullopt;
  }

 private:
  // A point tells which constraints are near, and the design that is dual to an enclosing ellipsoid
  // which points are far out. Otherwise an even sample bounds the problem about as all do.
  void choose_first() {
    if (options_.warm_start || options_.x0) {
      score(options_.warm_start ? options_.warm_start->x : *options_.x0, true);
      return admit(highest(scores_, -kInfinity, room_));
    }
    if (const Block* points = enclosed_points(problem_)) {
      const auto& image = std::get<ImageMap>(points->map);
      MatrixMap atoms;
      atoms.order = image.width;
      atoms.vectors = image.vectors;
      atoms.mixing = Rows::identity(image.count());
      Vector scores(image.count());
      Indices position(image.count(), -1);
      Indices far = likely_support(atoms, Indices(image.count()), scores, position);
      for (int& i : far) i += static_cast<int>(points->first_constraint);
      if (!far.empty()) return admit(far);
    }
    Indices sample;
    constexpr double kGoldenFraction = 0.6180339887498949;  // in step with no period
    for (Index k = 0; k < 2 * room_; ++k) {
      sample.push_back(static_cast<int>(std::fmod(k * kGoldenFraction, 1) * problem_.constraints));
    }
    admit(sample);
  }

  // A block with few constraints costs too little to be left out, unless there are many such.
  void drop_all() {
    kept_ = 0;
    for (const Block& block : problem_.blocks) {
      const bool is_lazy = !block.in_G() && (block.constraints() > kLeastJoining ||
                                             length(problem_.blocks) > kFewConstraints / 2);
      if (is_lazy)
        std::fill_n(is_kept_.begin() + block.first_constraint, block.constraints(), false);
    }
  }

  // A constraint seems to bind if its slack, beside its size, is less than its part of all duals.
  void choose_afresh(const Problem& part, const Point& point) {
    Vector values(part.size);
    part.evaluate(point.x, values);
    const double duals = values.cwiseProduct(point.Z).cwiseAbs().sum() +
                         view(part.c).cwiseProduct(point.x).cwiseAbs().sum();
    Index binding = 0;
    part.for_each_constraint([&](const Block& block, Index, Index start, Index size) {
      const double terms = norm_of(values.segment(start, size)) +
                           norm_of(view(block.constant).segment(start - block.offset, size));
      const double slack = block.cone->margin(values.segment(start, size)) / terms;
      binding += slack < terms * norm_of(point.Z.segment(start, size)) / duals ? 1 : 0;
    });
    drop_all();
    score(point.x, true);
    const Index violated = (scores_.array() > 0).count();
    admit(highest(scores_, -kInfinity,
                  std::min(2 * room_, kAfreshFactor * (binding + violated) + kLeastJoining)));
  }

  void admit(const Indices& constraints) {
    for (const int i : constraints) is_kept_[i] = true;
    kept_ += length(constraints);
  }

  // Each constraint that is left out gets its violation, or minus its slack, over its coefficients.
  void score(const Vector& x, bool with_constants) {
    Scratch scratch;
    VectorView values = scratch.vector(problem_.size);
    with_constants ? problem_.evaluate(x, values) : problem_.add_linear(x, values.setZero());
    problem_.for_each_constraint([&](const Block& block, Index i, Index start, Index size) {
      scores_[i] =
          is_kept_[i] ? -kInfinity : -block.cone->margin(values.segment(start, size)) / units_[i];
    });
  }

  // Of a point, or of a direction. Returns false if there are none.
  bool admit_violated(const Vector& x, bool with_constants) {
    score(x, with_constants);
    const Index violated = (scores_.array() > 0).count();
    if (violated == 0) return false;
    const Index wanted = (1 + kNearPerViolated) * violated + kLeastJoining;
    admit(highest(scores_, -kInfinity, std::min(wanted, std::max(room_, kept_ / 2))));
    return true;
  }

  const Problem& problem_;
  const Options& options_;
  const Index room_;
  Marks is_kept_;
  Index kept_ = 0;
  Vector units_, scores_;
};

}  // namespace

Verdict solve_lazily(const Problem& problem, const Options& options, Monitor& monitor,
                     const char* label) {
  Index count = 0;
  for (const Block& block : problem.blocks) count += block.in_G() ? 0 : block.constraints();
  const bool has_guess = options.warm_start || options.x0 || enclosed_points(problem);
  const Index each = has_guess ? kPerVariableWithGuess : kPerVariable;
  if (options.method == Method::kAuto && count > kFewConstraints + each * problem.variables()) {
    std::optional<Verdict> verdict = LazyConstraints(problem, options).solve(monitor, label);
    if (verdict) return std::move(*verdict);
    monitor.note("all constraints");
  }
  return solve_by_general_method(problem, options, monitor, label);
}

}  // namespace maxdet
