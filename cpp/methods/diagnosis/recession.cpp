#include "methods/diagnosis/recession.hpp"

#include "cones/product_cone.hpp"
#include "methods/diagnosis/auxiliary_problems.hpp"
#include "methods/diagnosis/pursuit.hpp"
#include "termination/certificates.hpp"

namespace maxdet {
namespace {

// A slope must stand above the gap, or above its root where a cone's curvature can hide a
// violation.
constexpr double kSlopeOverGap = 100, kSlopeOverRoot = 10;

// tr(E S) over G, for a flat S and the identity E that belongs to it.
double trace_over_G(const Problem& problem, ConstVectorRef flat, const Vector& identity) {
  double trace = 0;
  for (const Block& block : problem.blocks) {
    if (block.in_G()) trace += block.part(flat).dot(block.part(identity));
  }
  return trace;
}

// Among the rays of `rays`, which is the problem itself or a restriction.
std::optional<Vector> find_among(Context& context, const Problem& rays) {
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

}  // namespace

// A log-det cone whose v does not grow has no interior among the rays, so that case comes first.
std::optional<Vector> find_direction(Context& context) {
  const Problem& problem = context.problem;
  if (!has_symmetric_cones(problem)) {
    const Problem face = face_problem(problem);
    std::optional<Vector> found = find_among(context, face);
    if (found || face.equalities() == problem.equalities()) return found;
  }
  return find_among(context, problem);
}

}  // namespace maxdet
