#include "methods/diagnosis.hpp"

#include <cmath>

#include "cones/product_cone.hpp"
#include "methods/auxiliary_problems.hpp"
#include "methods/primal_dual.hpp"
#include "termination/certificates.hpp"

namespace maxdet {
namespace {

// The auxiliary problems have values of about one, and are solved as far as round-off allows.
constexpr double kFullAccuracy = 1e-14;
constexpr double kNearlyConverged = 1e-8, kConverged = 1e-13, kExhausted = 1e-16;
constexpr double kHopeless = 1e-24, kMinNoise = 1e-12;
// What tends to zero must be made zero, since each equation is held to its own terms. Parts below
// each of these fractions of the largest are dropped in turn.
constexpr double kNegligibleFractions[] = {0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4};
// A logarithmic certificate needs a fraction in G that does not tend to zero, as the root of the
// gap or faster. A fraction that is not clear must hold up for longer.
constexpr double kClearFractionOfG = 1e-4, kFaintFractionOfG = 1e-10, kMinFractionOfPeak = 0.05;
// Any fraction must once stay within a factor of two while the gap shrinks by this much.
constexpr double kHoldingProgress = 0.01;
// What a strict certificate proves, over what its errors could explain. Up to the second figure, it
// stands only if the later iterates do not refute it: the truth may lie far away.
constexpr double kDecisive = 1e4, kBeyondDoubt = 1e13;
// A slope must stand above the gap, or above its root where a cone's curvature can hide a
// violation.
constexpr double kSlopeOverGap = 100, kSlopeOverRoot = 10;
// What a point on the boundary of F may be short by, in the problem's units.
constexpr double kBoundarySlack = 1e-10;

// Solves an auxiliary problem until `goal` is met, by one step rule and then by the other.
void pursue(const Context& outer, const Problem& problem, const char* phase, bool is_boxed,
            const Goal& goal) {
  const Options options = inner_options(outer.options, kFullAccuracy);
  for (const StepRule rule : {StepRule::kEqual, StepRule::kSeparate}) {
    Context context(problem, options, outer.monitor, phase);
    context.is_boxed = is_boxed;
    Point point = context.start.cold();
    bool is_met = false;
    primal_dual(context, point, rule, [&](const Point& iterate, const Assessment& now) {
      is_met = goal(iterate, now);
      return is_met || now.mu < kHopeless;
    });
    if (is_met) return;
  }
}

// tr(E S) over G, for a flat S and the identity E that belongs to it.
double trace_over_G(const Problem& problem, ConstVectorRef flat, const Vector& identity) {
  double trace = 0;
  for (const Block& block : problem.blocks) {
    if (block.in_G()) trace += block.part(flat).dot(block.part(identity));
  }
  return trace;
}

// How far an auxiliary problem's iterate is from the end.
double distance(const Problem& problem, const Assessment& now) {
  const double gap = now.mu * (problem.constraints + problem.variables());
  return std::max({gap, now.primal_residual, now.dual_residual});
}

// Follows the fraction tr(E W) / tr(E Z) of a certificate that lies in G, as the gap tends to zero.
// It is established once it has held (kHoldingProgress) and the gap is small enough for its size,
// and fading once it is below kMinFractionOfPeak of its peak. With gap <= noise, round-off can make
// any fraction fade, so one that is established by then is final.
class FractionOfG {
 public:
  void follow(double fraction, double gap, double noise) {
    is_final = is_established && gap <= std::max(noise, kMinNoise);
    if (is_final) return;
    if (!(fraction > level_ / 2 && fraction < 2 * level_))
      std::tie(level_, level_gap_) = std::pair(fraction, gap);
    if (gap <= kNearlyConverged) {
      peak_ = std::max(peak_, fraction);
      has_held_ = has_held_ || gap <= kHoldingProgress * level_gap_;
    }
    is_fading = fraction < std::max(kFaintFractionOfG, kMinFractionOfPeak * peak_);
    is_established = has_held_ && !is_fading &&
                     gap <= (fraction >= kClearFractionOfG ? kNearlyConverged : kExhausted);
  }

  bool is_fading = false, is_established = false, is_final = false;

 private:
  double peak_ = 0, level_ = 0, level_gap_ = 0;
  bool has_held_ = false;
};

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

// Among the rays of `rays`, which is the problem itself or a restriction.
std::optional<Vector> find_direction(Context& context, const Problem& rays) {
  const Problem& problem = context.problem;
  const Vector& dual_identity = context.units.dual_identity;
  const bool is_curved =
      std::any_of(problem.blocks.begin(), problem.blocks.end(),
                  [](const Block& block) { return block.size() > block.constraints(); });
  std::optional<Vector> found;
  FractionOfG fraction;
  double certified_gap = kInfinity, claimed = 0, first_residual = 0;
  const auto goal = [&](const Point& point, Assessment now) {
    // Rows in small units can make the primal residual start far above one.
    if (first_residual == 0) first_residual = std::max(1.0, now.primal_residual);
    now.primal_residual /= first_residual;
    fraction.follow(trace_over_G(problem, point.S, dual_identity), distance(problem, now), 0);
    // A ray needs no duals, and theirs is the first residual that round-off spoils.
    now.dual_residual = 0;
    const double gap = distance(problem, now);
    if (gap > kNearlyConverged) return false;
    if (fraction.is_final && found && claimed == 0) return true;
    const bool may_be_logarithmic = fraction.is_established;
    const double doubt = std::max(gap, kFullAccuracy);
    const bool descends =
        -now.objective > (is_curved ? kSlopeOverRoot * std::sqrt(doubt) : kSlopeOverGap * doubt);
    const bool is_refuted = claimed < 0 ? now.objective > claimed / 2 : fraction.is_fading;
    if (gap < certified_gap && is_refuted) found.reset();
    if (!descends && !may_be_logarithmic) return fraction.is_fading && gap <= kConverged;
    const Vector sizes = point.x.cwiseQuotient(context.units.variable).cwiseAbs();
    for (const double negligible : kNegligibleFractions) {
      Vector direction = (sizes.array() < negligible).select(0, point.x);
      const Proof proof = proves_unbounded(problem, direction);
      const bool is_strict = proof == Proof::kStrict && descends;
      if (!is_strict && !(proof != Proof::kNone && may_be_logarithmic)) continue;
      found = direction / largest(direction);
      certified_gap = gap;
      claimed = is_strict ? now.objective : 0;
      return gap <= kConverged;
    }
    return false;
  };
  pursue(context, recession_problem(rays, context.units), "recession", true, goal);
  return found;
}

// A log-det cone whose v does not grow has no interior among the rays, so that case comes first.
std::optional<Vector> find_direction(Context& context) {
  const Problem& problem = context.problem;
  if (!has_symmetric_cones(problem)) {
    const Problem face = face_problem(problem);
    std::optional<Vector> found = find_direction(context, face);
    if (found || face.equalities() == problem.equalities()) return found;
  }
  return find_direction(context, problem);
}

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
