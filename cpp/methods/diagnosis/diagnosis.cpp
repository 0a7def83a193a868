#include "methods/diagnosis/diagnosis.hpp"

#include <cmath>

#include "cones/product_cone.hpp"
#include "methods/diagnosis/auxiliary_problems.hpp"
#include "methods/diagnosis/pursuit.hpp"
#include "methods/diagnosis/recession.hpp"
#include "termination/certificates.hpp"

namespace maxdet {
namespace {

// What a strict certificate proves, over what its errors could explain. Up to the second figure, it
// stands only if the later iterates do not refute it: the truth may lie far away.
constexpr double kDecisive = 1e4, kBeyondDoubt = 1e13;
// What a point on the boundary of F may be short by, in the problem's units.
constexpr double kBoundarySlack = 1e-10;

Problem phase_problem(const Context& context) {
  Problem problem = feasibility_problem(context.problem, context.units, context.units.primal_size);
  problem.c = copy_of(view(problem.c) / context.units.primal_size);
  return problem;
}

// Looks for a feasible point, or for duals that prove there is none.
class FeasibilitySearch {
 public:
  explicit FeasibilitySearch(Context& context)
      : context_(context),
        problem_(context.problem),
        definite_(definite_entries(problem_).cwiseProduct(context.units.identity)) {
    pursue(context, phase_problem(context), "feasibility", false,
           [this](const Point& point, const Assessment& now) {
             if (origin_.size() == 0) origin_ = point.x.head(problem_.variables());
             return is_feasible(point) || is_settled(point, now);
           });
  }

  std::optional<Vector> x;
  std::optional<Point> certificate;

 private:
  // G must be positive by far more than F is violated, or the point shows nothing.
  bool is_feasible(const Point& point) {
    const Vector candidate = point.x.head(problem_.variables());
    if (!(context_.primal_residual(candidate) <= context_.options.tol / 2)) return false;
    Vector values(problem_.size), excess = -view(problem_.b);
    problem_.evaluate(candidate, values);
    if (context_.units.round_off_dominates(candidate, values)) return false;
    problem_.A.add_linear(candidate, excess);
    const double off = largest(excess.cwiseQuotient(context_.units.equality));
    const double noise = off + context_.units.round_off(candidate);
    if (!is_interior(problem_, values - 10 * noise * context_.units.identity)) {
      const Vector shift = context_.units.identity - (1 + 10 / kClearFractionOfG) * definite_;
      const double slack = noise + kBoundarySlack * context_.units.primal_size;
      if (!is_interior(problem_, values + noise * shift) &&
          !is_interior(problem_, values + slack * shift)) {
        return false;
      }
    }
    x = candidate;
    certificate.reset();
    return true;
  }

  bool is_settled(const Point& point, const Assessment& now) {
    const double trace = point.Z.head(problem_.size).dot(context_.units.identity);
    const double fraction = point.Z.head(problem_.size).dot(definite_) / trace;
    const double gap = distance(problem_, now);
    const double noise = context_.units.round_off(point.x.head(problem_.variables()));
    fraction_.follow(fraction, gap, noise / context_.units.primal_size);
    if (fraction_.is_final && certificate && claimed_ == 0) return true;
    const bool may_be_logarithmic = fraction_.is_established;
    if (now.primal_residual <= kNearlyConverged) least_ = std::min(least_, now.objective);
    const bool is_refuted =
        claimed_ > 0 ? least_ < claimed_ / 2 : gap < certified_gap_ && fraction_.is_fading;
    if (is_refuted) certificate.reset();
    if (now.dual_objective <= 0 && !may_be_logarithmic) return false;
    for (const double negligible : kNegligibleFractions) {
      Point duals = cleaned(point, negligible * trace);
      const Proof proof = proves_infeasible(problem_, duals.Z, duals.y);
      const auto [depth, doubt] =
          proof == Proof::kStrict ? weigh(duals, trace) : std::pair(0.0, 0.0);
      const bool is_strict = depth > kDecisive * doubt && depth <= 2 * least_;
      if (!is_strict && !(proof != Proof::kNone && may_be_logarithmic)) continue;
      certificate = std::move(duals);
      certified_gap_ = gap;
      claimed_ = is_strict ? depth : 0;
      return gap <= kConverged || (is_strict && depth > kBeyondDoubt * doubt);
    }
    return false;
  }

  // Setting a row and its column to zero keeps a matrix semidefinite.
  Point cleaned(const Point& point, double least) const {
    Point duals{};
    duals.x = point.x.head(problem_.variables());
    duals.Z = point.Z.head(problem_.size);
    duals.y =
        (point.y.cwiseProduct(context_.units.equality).array().abs() < least).select(0, point.y);
    const auto is_kept = [&](Index, Index, Index at) {
      return std::abs(duals.Z[at]) * context_.units.entry[at] >= least ? 1.0 : 0.0;
    };
    Vector kept(problem_.size);
    for (const Block& block : problem_.blocks) spread_over_rows(block, is_kept, kept);
    duals.Z = (kept.array() > 0).select(duals.Z, 0);
    return duals;
  }

  // The least objective of phase I that the duals prove at x itself, and how much of it a move of x
  // could undo: by the size of the feasible set, and as far again as x has come.
  std::pair<double, double> weigh(const Point& duals, double trace) const {
    Vector values(problem_.size), excess = -view(problem_.b);
    Vector left = Vector::Zero(problem_.variables());
    problem_.evaluate(duals.x, values);
    problem_.A.add_linear(duals.x, excess);
    problem_.add_adjoint(duals.Z, duals.y, left);
    const double reach =
        context_.units.primal_size * left.cwiseProduct(context_.units.variable).norm() +
        left.cwiseProduct(duals.x - origin_).cwiseAbs().sum();
    const double value = values.dot(duals.Z) + excess.dot(duals.y);
    const double unit = context_.units.primal_size * trace;
    return {(-value - 100 * context_.units.round_off(duals.x) * trace) / unit, reach / unit};
  }

  Context& context_;
  const Problem& problem_;
  const Vector definite_;  // the identity, on the matrices that must be definite
  FractionOfG fraction_;
  Vector origin_;
  double certified_gap_ = kInfinity, claimed_ = 0;
  double least_ = kInfinity;  // the best objective of phase I at a feasible point
};

// Multipliers y with A'y = 0 and b'y > 0, if the equalities contradict one another.
std::optional<Point> contradict_equalities(Context& context) {
  const Index count = context.problem.equalities();
  if (count == 0) return std::nullopt;
  const Problem both = equalities_problem(context.problem);
  const Options options = inner_options(context.options, context.options.tol);
  Context inner(both, options, context.monitor, "feasibility");
  if (inner.primal_residual(inner.start.x) <= context.options.tol / 2) return std::nullopt;
  std::optional<Point> duals = FeasibilitySearch(inner).certificate;
  if (!duals) return std::nullopt;
  const Vector y = duals->Z.head(count) - duals->Z.tail(count);
  const Vector sizes = y.cwiseProduct(context.units.equality).cwiseAbs();
  duals->Z.setZero(context.problem.size);
  for (const double negligible : kNegligibleFractions) {
    duals->y = (sizes.array() < negligible * sizes.maxCoeff()).select(0, y);
    if (proves_infeasible(context.problem, duals->Z, duals->y) == Proof::kStrict) {
      return duals;
    }
  }
  return std::nullopt;
}

// Where the contradiction shows only once some entries are known to vanish, no semidefinite duals
// may prove it. Those entries of Z are then free, as the multipliers of equalities.
std::optional<Point> contradict_vanishing_entries(Context& context) {
  std::vector<Twins> places;
  const Problem problem = with_vanishing_entries(context.problem, places);
  if (places.empty()) return std::nullopt;
  const Options options = inner_options(context.options, context.options.tol);
  const auto contradict = [&](const Problem& own) {
    Context inner(own, options, context.monitor, "feasibility");
    std::optional<Point> found = contradict_equalities(inner);
    return found ? found : FeasibilitySearch(inner).certificate;
  };
  // The diagonals alone make a linear program, whose certificate is the easier to find.
  Indices diagonal;
  std::optional<Point> duals = contradict(diagonal_problem(problem, diagonal));
  if (duals) {
    const Vector on_diagonal = std::exchange(duals->Z, Vector::Zero(problem.size));
    for (Index k = 0; k < on_diagonal.size(); ++k) duals->Z[diagonal[k]] = on_diagonal[k];
  } else if (duals = contradict(problem); !duals) {
    return std::nullopt;
  }
  Index row = context.problem.equalities();
  for (const auto& [at, twin] : places) duals->Z[twin] = duals->Z[at] += duals->y[row++];
  duals->y.conservativeResize(context.problem.equalities());
  return duals;
}

// Where a matrix cannot be definite, phase I would follow its log det down for ever.
std::optional<Point> contradict_domains(Context& context) {
  if (has_symmetric_cones(context.problem)) return std::nullopt;
  const Problem domain = domain_problem(context.problem);
  const Options options = inner_options(context.options, context.options.tol);
  Context inner(domain, options, context.monitor, "feasibility");
  FeasibilitySearch search(inner);
  std::optional<Point> duals = std::move(search.certificate);
  if (!duals && !search.x) duals = contradict_vanishing_entries(inner);
  if (!duals) return std::nullopt;
  context.problem.for_each_constraint([&](const Block& block, Index, Index start, Index) {
    if (block.cone->border() > 0) duals->Z[start] = 0;
  });
  const bool holds = proves_infeasible(context.problem, duals->Z, duals->y) != Proof::kNone;
  return holds ? duals : std::nullopt;
}

}  // namespace

std::optional<Vector> phase_one(Context& context) {
  const Index m = context.problem.variables();
  Vector x(m);
  bool is_found = false;
  const Problem problem = phase_problem(context);
  const Options options = inner_options(context.options, context.options.tol);
  Context inner(problem, options, context.monitor, "phase I");
  Point point = inner.start.cold();
  primal_dual(inner, point, StepRule::kSeparate, [&](const Point& iterate, const Assessment& now) {
    // Within a factor of the deepest point, so that the first centering is short.
    const bool is_deep = now.objective < 0 && now.objective <= now.dual_objective / 4;
    if (now.objective < -kNearlyConverged && now.primal_residual <= context.options.tol / 10) {
      x = iterate.x.head(m);
      is_found = true;
    }
    return (is_found && is_deep) || now.error() <= kNearlyConverged;
  });
  return is_found ? std::optional(std::move(x)) : std::nullopt;
}

std::optional<Proposal> diagnose(Context& context) {
  std::optional<Point> certificate = contradict_equalities(context);
  if (!certificate) certificate = contradict_domains(context);
  std::optional<Vector> x;
  if (!certificate) {
    FeasibilitySearch search(context);
    certificate = std::move(search.certificate);
    x = std::move(search.x);
  }
  if (!certificate && !x) certificate = contradict_vanishing_entries(context);
  Proposal proposal;
  if (certificate) {
    const double scale = std::max(largest(certificate->Z), largest(certificate->y));
    proposal.claim = Proposal::Claim::kInfeasible;
    proposal.point = std::move(*certificate);
    proposal.point.y /= scale;
    proposal.point.Z /= scale;
    return proposal;
  }
  std::optional<Vector> direction = x ? find_direction(context) : std::nullopt;
  if (!x || !direction) return std::nullopt;
  proposal.claim = Proposal::Claim::kUnbounded;
  proposal.point = Point(context.problem);
  proposal.point.x = std::move(*x);
  proposal.direction = std::move(*direction);
  return proposal;
}

}  // namespace maxdet
