#include "termination/measures.hpp"

#include "cones/cone.hpp"

namespace maxdet {
namespace {

// A cost, however small beside the others, is the sign of a variable in units of its own.
constexpr double kBeyondOwnTerms = 100;
// Relative to the objective, a constraint's weight counts from this many gaps on, and from the
// second figure. The third counts whatever the objective.
constexpr double kWeightOverGap = 1e3, kFaintestWeight = 1e-7, kOrdinaryWeight = 0.1;

Equations lend_equations(Index count, Scratch& scratch) {
  return {scratch.vector(count), scratch.vector(count), scratch.vector(count)};
}

// A dual with a border has parts in different units, so one norm would overstate some of its terms.
void write_dual_terms(const Terms& terms, const Point& point, VectorRef out) {
  const Problem& problem = terms.problem;
  Scratch outer;
  VectorView norms = outer.vector(problem.constraints);
  constraint_norms(problem, point.Z, norms);
  for (const Block& block : problem.blocks) {
    if (block.cone->border() > 0)
      norms.segment(block.first_constraint, block.constraints()).setZero();
  }
  terms.of_dual_equations(norms, point.y, out);
  for (const Block& block : problem.blocks) {
    if (block.cone->border() == 0) continue;
    Scratch scratch;
    VectorView sizes = scratch.vector(block.size());
    block.for_each_constraint([&](Index, Index start, Index size) {
      block.cone->envelope(block.part(point.Z).segment(start, size), sizes.segment(start, size));
    });
    block.add_adjoint(sizes, out, Entrywise::kMagnitudes);
  }
}

}  // namespace

double constraint_residual(double violation, ConstVectorRef constant, double terms,
                           double at_unit_x) {
  if (violation == 0) return 0;
  terms += norm_of(constant);
  return relative(violation, terms, std::min(terms + at_unit_x, std::max(1.0, largest(constant))));
}

double Equations::worst() const {
  double most = 0;
  for (Index i = 0; i < residual.size(); ++i) {
    most = worse(most, relative(std::abs(residual[i]), terms[i], scales[i]));
  }
  return most;
}

Equations measure_equalities(const Problem& problem, const Equilibration* units, const Vector& x,
                             Scratch& scratch) {
  Equations own = lend_equations(problem.equalities(), scratch);
  if (problem.equalities() == 0) return own;
  const ConstVectorView b = view(problem.b);
  problem.A.add_linear(x, own.residual = -b);
  own.residual = -own.residual;
  Scratch inner_scratch;
  VectorView sizes = inner_scratch.vector(x.size());
  problem.A.add_linear(sizes = x.cwiseAbs(), own.terms = b.cwiseAbs(), Entrywise::kMagnitudes);
  problem.A.add_linear(sizes.setOnes(), own.scales = own.terms, Entrywise::kMagnitudes);
  own.scales = own.scales.cwiseMin(b.cwiseAbs().cwiseMax(1));
  if (units) own.scales = own.scales.cwiseMin(own.terms + units->primal_size * units->equality);
  return own;
}

void unit_dual_terms(const Terms& terms, VectorRef out) {
  Scratch scratch;
  VectorView norms = scratch.vector(terms.problem.constraints);
  VectorView y = scratch.vector(terms.problem.equalities());
  terms.of_dual_equations(norms.setOnes(), y.setOnes(), out);
}

Equations measure_dual_equations(const Terms& terms, const Equilibration* units, const Point& point,
                                 const Vector& at_unit_dual, Scratch& scratch) {
  const Problem& problem = terms.problem;
  const ConstVectorView c = view(problem.c);
  Equations own = lend_equations(c.size(), scratch);
  if (at_unit_dual.size() == 0) unit_dual_terms(terms, own.scales);
  if (at_unit_dual.size() > 0) own.scales = at_unit_dual;
  problem.add_adjoint(point.Z, point.y, own.residual = -c);
  write_dual_terms(terms, point, own.terms);
  const double largest_cost = std::max(1.0, largest(c));
  for (Index i = 0; i < c.size(); ++i) {
    own.residual[i] = -own.residual[i];
    const double sum = own.terms[i] += std::abs(c[i]);
    double scale = std::min(own.scales[i] + sum, largest_cost);
    if (units) scale = std::min(scale, sum + units->dual_size / units->variable[i]);
    own.scales[i] = c[i] == 0 ? scale : std::min(scale, kBeyondOwnTerms * sum);
  }
  return own;
}

// A constraint of G adds -w log det S to the objective, and w log det(Z / w) + w degree to the
// dual.
void measure_gap(const Problem& problem, const Point& point, ConstVectorRef S,
                 ConstVectorRef values, Assessment& assessment) {
  double objective = problem.offset + view(problem.c).dot(point.x), complementarity = 0;
  double bound = problem.offset + view(problem.b).dot(point.y);
  for (const Block& block : problem.blocks) {
    const auto Z = block.part(point.Z);
    const auto at_x = block.part(values);
    bound -= inner(view(block.constant), Z);
    if (!block.in_G() && block.size() == block.constraints()) {
      complementarity += at_x.cwiseProduct(Z).cwiseAbs().sum();
      continue;
    }
    block.for_each_constraint([&](Index i, Index start, Index size) {
      const auto dual = Z.segment(start, size);
      double product = inner(at_x.segment(start, size), dual);
      if (block.in_G()) {
        const Cone& cone = *block.cone;
        const double w = block.weights[i];
        const double primal_part = -w * cone.log_det(block.part(S).segment(start, size));
        const double dual_part = w * (cone.log_det(dual) + cone.degree(size) * (1 - std::log(w)));
        objective += primal_part;
        bound += dual_part;
        product += primal_part - dual_part;
      }
      complementarity += std::abs(product);
    });
  }
  assessment.objective = objective;
  assessment.dual_objective = bound;
  const double scale = std::max(1.0, std::abs(objective));
  assessment.gap = worse(0, worse(complementarity, std::abs(objective - bound)) / scale);
}

double least_weight(const Problem& problem, ConstVectorRef S, const Vector& Z,
                    const Assessment& assessment) {
  const double relative_floor = std::max(kFaintestWeight, kWeightOverGap * assessment.gap);
  const double floor =
      std::min(kOrdinaryWeight, relative_floor * std::max(1.0, std::abs(assessment.objective)));
  double least = problem.weight_range().first;
  for (const Block& block : problem.blocks) {
    if (block.cone->is_symmetric()) continue;
    block.for_each_constraint([&](Index, Index start, Index size) {
      start += block.offset;
      const double weight = block.cone->weight(S.segment(start, size), Z.segment(start, size));
      if (weight > floor) least = std::min(least, weight);
    });
  }
  return least;
}

}  // namespace maxdet
