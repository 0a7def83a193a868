#include "termination/residuals.hpp"

#include "cones/product_cone.hpp"
#include "termination/measures.hpp"

namespace maxdet {
namespace {

// A residual is taken for zero only if its part of the gap is below this fraction of |c|'|x|.
constexpr double kHarmlessGap = 1e-9;
// A direction's errors must be this far below the accuracy that it aims at.
constexpr double kDirectionMargin = 0.02, kRoughestAccuracy = 1e-4;

template <class Values, class Units>
double largest_in(const Values& values, const Units& units) {
  if (values.size() == 1) return std::abs(values[0] / units[0]);
  return largest_of(values.cwiseQuotient(units));
}

// An error in an equation also changes the gap, by its product with the multiplier.
void set_allowances(const Equations& equations, const Vector& multipliers, double accuracy,
                    double objective_scale, Vector& allowances) {
  const double each = objective_scale / std::sqrt(multipliers.size());
  allowances = (accuracy * equations.scales.array().min(each / multipliers.array().abs()) +
                kNoise * equations.terms.array())
                   .max(std::numeric_limits<double>::min());
}

}  // namespace

ResidualMeter::ResidualMeter(const Terms& terms, const Equilibration& units, double tol)
    : problem_(terms.problem),
      terms_(terms),
      units_(units),
      tol_(tol),
      constant_norms_(problem_.constraints),
      at_unit_x_(problem_.constraints),
      at_unit_dual_(problem_.variables()) {
  Scratch scratch;
  VectorView constants = scratch.vector(problem_.size);
  problem_.write_constants(constants);
  constraint_norms(problem_, constants, constant_norms_);
  terms.of_constraints(at_unit_dual_.setOnes(), at_unit_x_);
  unit_dual_terms(terms, at_unit_dual_);
}

ResidualMeter::Primal ResidualMeter::measure_blocks(const Point& point, ConstVectorRef values,
                                                    Vector& residual) const {
  Scratch scratch;
  VectorView terms = scratch.vector(problem_.constraints);
  terms_.of_constraints(point.x, terms);
  assign(residual, values - point.S);
  const double noise = 4 * units_.round_off(point.x);
  // What looks like round-off beside a large entry of a block may be an error in a small one.
  const double harmless =
      kHarmlessGap * (1 + view(problem_.c).cwiseProduct(point.x).cwiseAbs().sum());
  Primal primal;
  problem_.for_each_constraint([&](const Block& block, Index i, Index start, Index size) {
    auto own = residual.segment(start, size);
    const double norm = size == 1 ? std::abs(own[0]) : norm_of(own);
    if (norm == 0) return;
    const auto units = units_.entry.segment(start, size);
    const double in_units = largest_in(own, units), all_terms = terms[i] + constant_norms_[i];
    const double part_of_gap = std::abs(inner(own, point.Z.segment(start, size)));
    if (norm <= kRoundOff * all_terms && in_units <= noise && part_of_gap <= harmless) {
      own.setZero();
      return;
    }
    // As S is interior, the norm bounds the violation.
    const bool takes_norm = block.in_G() || (all_terms > 0 && !block.cone->has_cheap_violation());
    const double violation = takes_norm ? norm : block.cone->violation(values.segment(start, size));
    if (violation != 0) {
      const auto constant = view(block.constant).segment(start - block.offset, size);
      primal.worst =
          worse(primal.worst, constraint_residual(violation, constant, terms[i], at_unit_x_[i]));
    }
    const double own_size = units_.primal_size + largest_in(point.S.segment(start, size), units);
    primal.worst = worse(primal.worst, (in_units - noise) / own_size);
    primal.part_of_gap += part_of_gap;
    primal.is_zero = false;
  });
  return primal;
}

Assessment ResidualMeter::measure(const Point& point, Residuals& residuals) const {
  Scratch scratch;
  VectorView values = scratch.vector(problem_.size);
  problem_.evaluate(point.x, values);
  const Primal primal = measure_blocks(point, values, residuals.primal);
  Equations equalities = measure_equalities(problem_, &units_, point.x, scratch);
  const Equations duals = measure_dual_equations(terms_, &units_, point, at_unit_dual_, scratch);

  Assessment assessment;
  assessment.primal_residual = worse(primal.worst, equalities.worst());
  assessment.dual_residual = duals.worst();
  if (problem_.degree_of_F > 0) {
    assessment.mu = complementarity(problem_, point.S, point.Z) / problem_.degree_of_F;
  }
  measure_gap(problem_, point, point.S, values, assessment);
  for (Index i = 0; i < problem_.equalities(); ++i) {
    double& own = equalities.residual[i];
    if (std::abs(own) <= kEpsilon * equalities.terms[i]) own = 0;
  }
  const double scale = std::max(1.0, std::abs(assessment.objective));
  const double equality_gap = equalities.part_of_gap(point.y);
  assessment.gap += equality_gap / scale;
  assessment.is_sound = equality_gap + primal.part_of_gap + duals.part_of_gap(point.x) <=
                        kSoundFraction * least_weight(problem_, point.S, point.Z, assessment);

  residuals.has_primal = !primal.is_zero;
  residuals.dual = duals.residual;
  residuals.equality = equalities.residual;
  const double accuracy =
      kDirectionMargin * std::max(tol_, std::min(assessment.gap, kRoughestAccuracy));
  set_allowances(duals, point.x, accuracy, scale, residuals.dual_allowance);
  set_allowances(equalities, point.y, accuracy, scale, residuals.equality_allowance);
  return assessment;
}

}  // namespace maxdet
