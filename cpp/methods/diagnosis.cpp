#include "methods/diagnosis.hpp"

#include <cmath>

#include "methods/certificates.hpp"
#include "methods/primal_dual.hpp"
#include "methods/start.hpp"
#include "presolve/auxiliary.hpp"
#include "problem/operators.hpp"

namespace maxdet {
namespace {

// The auxiliary problems have values of about one, and are solved as far as round-off allows.
constexpr double kFullAccuracy = 1e-14;
constexpr double kNearlyConverged = 1e-8, kConverged = 1e-13, kExhausted = 1e-16;
constexpr double kHopeless = 1e-24, kLeastNoise = 1e-12;
// What tends to zero must be made zero, since each equation is held to its own terms. Parts below
// each of these shares of the largest are dropped in turn.
constexpr double kNegligibleShares[] = {0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4};
// A logarithmic certificate needs a share in G that does not tend to zero, as the root of the gap
// or faster. A share that is not clear must hold up for longer.
constexpr double kClearShareOfG = 1e-4, kFaintShareOfG = 1e-10, kLeastShareOfPeak = 0.05;
// Any share must once stay within a factor of two while the gap shrinks by this much.
constexpr double kHoldingProgress = 0.01;
// What a strict certificate proves, over what its errors could explain. Up to the second figure, it
// stands only if the rest of the run does not refute it: the truth may lie far away.
constexpr double kDecisive = 1e4, kBeyondDoubt = 1e13;
// A slope must stand above the gap, or above its root where a cone's curvature can hide a
// violation.
constexpr double kSlopeOverGap = 100, kSlopeOverRoot = 10;
// What a point on the boundary of F may be short by, in the problem's units.
constexpr double kBoundarySlack = 1e-10;

// Solves an auxiliary problem until `goal` is met, at one pace and then at the other.
void pursue(const Run& outer, const Problem& problem, const char* phase, const Goal& goal) {
  const Options options = inner_options(outer.options, kFullAccuracy);
  for (const Pace pace : {Pace::kCareful, Pace::kEager}) {
    Run run(problem, options, outer.monitor, phase);
    Point point = Start(run, nullptr).cold();
    bool is_met = false;
    primal_dual(run, point, pace, [&](const Point& iterate, const Assessment& now) {
      is_met = goal(iterate, now);
      return is_met || now.mu < kHopeless;
    });
    if (is_met) return;
  }
}

// tr(E Z) over G, for a flat Z and the identity E that belongs to it.
double trace_over_G(const Problem& problem, ConstVectorRef flat, const Vector& identity) {
  double trace = 0;
  for (const BlockData& block : problem.blocks) {
    if (block.in_G()) trace += block.part(flat).dot(block.part(identity));
  }
  return trace;
}

// How far an auxiliary problem's iterate is from the end.
double distance(const Problem& problem, const Assessment& now) {
  const double gap = now.mu * (problem.constraints + problem.variables());
  return std::max({gap, now.primal_residual, now.dual_residual});
}

// Follows G's share of a certificate through the last iterations. Once the gap is below the `noise`
// in the data, any share may fade, and so the last word on an established one has been said.
class ShareOfG {
 public:
  void follow(double share, double gap, double noise) {
    is_final = is_established && gap <= std::max(noise, kLeastNoise);
    if (is_final) return;
    if (!(share > level_ / 2 && share < 2 * level_))
      std::tie(level_, level_gap_) = std::pair(share, gap);
    if (gap <= kNearlyConverged) {
      peak_ = std::max(peak_, share);
      has_held_ = has_held_ || gap <= kHoldingProgress * level_gap_;
    }
    is_fading = share < std::max(kFaintShareOfG, kLeastShareOfPeak * peak_);
    is_established =
        has_held_ && !is_fading && gap <= (share >= kClearShareOfG ? kNearlyConverged : kExhausted);
  }

  bool is_fading = false, is_established = false, is_final = false;

 private:
  double peak_ = 0, level_ = 0, level_gap_ = 0;
  bool has_held_ = false;
};

Problem phase_problem(const Run& run) {
  Problem problem = feasibility_problem(run.problem, run.units, run.judge.primal_unit());
  problem.c = copy_of(view(problem.c) / run.judge.primal_unit());
  return problem;
}

// Looks for a feasible point, or for duals that prove there is none.
class FeasibilitySearch {
 public:
  explicit FeasibilitySearch(Run& run) : run_(run), problem_(run.problem) {
    pursue(run, phase_problem(run), "feasibility",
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
    if (!(run_.judge.primal_residual(candidate) <= run_.options.tol / 2)) return false;
    if (run_.judge.is_drowned(candidate)) return false;
    Vector values(problem_.size), excess = -view(problem_.b);
    evaluate(problem_, candidate, values);
    add_linear(problem_.A, candidate, excess);
    const double off = largest(excess.cwiseQuotient(run_.units.equality));
    const double noise = off + run_.judge.round_off(candidate);
    if (!is_interior(problem_, values - 10 * noise * run_.units.identity)) {
      const double slack = noise + kBoundarySlack * run_.judge.primal_unit();
      for (const BlockData& block : problem_.blocks) {
        const double shift = block.in_G() ? -10 / kClearShareOfG * slack : slack;
        block.part(values) += shift * block.part(run_.units.identity);
      }
      if (!is_interior(problem_, values)) return false;
    }
    x = candidate;
    certificate.reset();
    return true;
  }

  bool is_settled(const Point& point, const Assessment& now) {
    const double trace = point.Z.head(problem_.size).dot(run_.units.identity);
    const double share = trace_over_G(problem_, point.Z, run_.units.identity) / trace;
    const double gap = distance(problem_, now);
    const double noise = run_.judge.round_off(point.x.head(problem_.variables()));
    share_.follow(share, gap, noise / run_.judge.primal_unit());
    if (share_.is_final && certificate && claimed_ == 0) return true;
    const bool may_be_logarithmic = share_.is_established;
    if (now.primal_residual <= kNearlyConverged) least_ = std::min(least_, now.objective);
    const bool is_refuted =
        claimed_ > 0 ? least_ < claimed_ / 2 : gap < certified_gap_ && share_.is_fading;
    if (is_refuted) certificate.reset();
    if (now.dual_objective <= 0 && !may_be_logarithmic) return false;
    for (const double negligible : kNegligibleShares) {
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
    const Vector& identity = run_.units.identity;
    Point duals{};
    duals.x = point.x.head(problem_.variables());
    duals.Z = point.Z.head(problem_.size);
    duals.y = (point.y.cwiseProduct(run_.units.equality).array().abs() < least).select(0, point.y);
    for_each_constraint(problem_, [&](const BlockData& block, Index, Index start, Index size) {
      if (!block.is_matrix()) {
        if (duals.Z[start] * identity[start] < least) duals.Z.segment(start, size).setZero();
        return;
      }
      MatrixView Z = block.matrix(duals.Z.data());
      for (Index p = 0; p < block.order; ++p) {
        if (Z(p, p) * block.matrix(identity.data())(p, p) >= least) continue;
        Z.row(p).setZero();
        Z.col(p).setZero();
      }
    });
    return duals;
  }

  // The least objective of phase I that the duals prove at x itself, and how much of it a move of x
  // could undo: by the size of the feasible set, and as far again as x has come.
  std::pair<double, double> weigh(const Point& duals, double trace) const {
    Vector values(problem_.size), excess = -view(problem_.b);
    Vector left = Vector::Zero(problem_.variables());
    evaluate(problem_, duals.x, values);
    add_linear(problem_.A, duals.x, excess);
    add_adjoint(problem_, duals.Z, duals.y, left);
    const double reach = run_.judge.primal_unit() * left.cwiseProduct(run_.units.variable).norm() +
                         left.cwiseProduct(duals.x - origin_).cwiseAbs().sum();
    const double value = values.dot(duals.Z) + excess.dot(duals.y);
    const double unit = run_.judge.primal_unit() * trace;
    return {(-value - 100 * run_.judge.round_off(duals.x) * trace) / unit, reach / unit};
  }

  Run& run_;
  const Problem& problem_;
  ShareOfG share_;
  Vector origin_;
  double certified_gap_ = kInfinity, claimed_ = 0;
  double least_ = kInfinity;  // the best objective of phase I at a feasible point
};

std::optional<Vector> find_direction(Run& run) {
  const Problem& problem = run.problem;
  const Vector dual_identity = run.units.dual_identity();
  const bool is_curved =
      std::any_of(problem.blocks.begin(), problem.blocks.end(),
                  [](const BlockData& block) { return block.size() > block.constraints(); });
  std::optional<Vector> found;
  ShareOfG share;
  double certified_gap = kInfinity, claimed = 0;
  const auto goal = [&](const Point& point, const Assessment& now) {
    const double growth = trace_over_G(problem, point.S, dual_identity);
    const double gap = distance(problem, now);
    share.follow(growth, gap, 0);
    if (gap > kNearlyConverged) return false;
    if (share.is_final && found && claimed == 0) return true;
    const bool may_be_logarithmic = share.is_established;
    const double doubt = std::max(gap, kFullAccuracy);
    const bool descends =
        -now.objective > (is_curved ? kSlopeOverRoot * std::sqrt(doubt) : kSlopeOverGap * doubt);
    const bool is_refuted = claimed < 0 ? now.objective > claimed / 2 : share.is_fading;
    if (gap < certified_gap && is_refuted) found.reset();
    if (!descends && !may_be_logarithmic) return share.is_fading && gap <= kConverged;
    const Vector sizes = point.x.cwiseQuotient(run.units.variable).cwiseAbs();
    for (const double negligible : kNegligibleShares) {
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
  pursue(run, recession_problem(problem, run.units), "recession", goal);
  return found;
}

// Multipliers y with A'y = 0 and b'y > 0, if the equalities contradict one another.
std::optional<Point> contradict_equalities(Run& run) {
  const Index count = run.problem.equalities();
  if (count == 0) return std::nullopt;
  const Problem both = equalities_problem(run.problem);
  const Options options = inner_options(run.options, run.options.tol);
  Run inner(both, options, run.monitor, "feasibility");
  const Start start(inner, nullptr);
  if (inner.judge.primal_residual(start.x()) <= run.options.tol / 2) return std::nullopt;
  std::optional<Point> duals = FeasibilitySearch(inner).certificate;
  if (!duals) return std::nullopt;
  const Vector y = duals->Z.head(count) - duals->Z.tail(count);
  const Vector sizes = y.cwiseProduct(run.units.equality).cwiseAbs();
  duals->Z.setZero(run.problem.size);
  for (const double negligible : kNegligibleShares) {
    duals->y = (sizes.array() < negligible * sizes.maxCoeff()).select(0, y);
    if (proves_infeasible(run.problem, duals->Z, duals->y) == Proof::kStrict) {
      return duals;
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<Vector> phase_one(Run& run) {
  const Index m = run.problem.variables();
  Vector x(m);
  bool is_found = false;
  const Problem problem = phase_problem(run);
  const Options options = inner_options(run.options, run.options.tol);
  Run inner(problem, options, run.monitor, "phase I");
  Point point = Start(inner, nullptr).cold();
  primal_dual(inner, point, Pace::kEager, [&](const Point& iterate, const Assessment& now) {
    // Within a factor of the deepest point, so that the first centering is short.
    const bool is_deep = now.objective < 0 && now.objective <= now.dual_objective / 4;
    if (now.objective < -kNearlyConverged && now.primal_residual <= run.options.tol / 10) {
      x = iterate.x.head(m);
      is_found = true;
    }
    return (is_found && is_deep) || now.error() <= kNearlyConverged;
  });
  return is_found ? std::optional(std::move(x)) : std::nullopt;
}

bool diagnose(Run& run, Outcome& outcome) {
  std::optional<Point> certificate = contradict_equalities(run);
  std::optional<Vector> x;
  if (!certificate) {
    FeasibilitySearch search(run);
    certificate = std::move(search.certificate);
    x = std::move(search.x);
  }
  if (certificate) {
    const double scale = std::max(largest(certificate->Z), largest(certificate->y));
    outcome.status = Status::kInfeasible;
    outcome.x = std::move(certificate->x);
    outcome.y = certificate->y / scale;
    outcome.Z = certificate->Z / scale;
    return true;
  }
  std::optional<Vector> direction = x ? find_direction(run) : std::nullopt;
  if (!x || !direction) return false;
  outcome.status = Status::kUnbounded;
  outcome.x = std::move(*x);
  outcome.y.setZero(run.problem.equalities());
  outcome.Z.setZero(run.problem.size);
  outcome.direction = std::move(*direction);
  return true;
}

}  // namespace maxdet
