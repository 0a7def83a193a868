#include "termination/assessment.hpp"

#include "cones/product_cone.hpp"
#include "termination/measures.hpp"

namespace maxdet {
namespace {

// Whether a block of inequalities is met, at the speed of a vector pass.
bool are_nonnegative(const Block& block, ConstVectorRef flat) {
  const auto own = block.part(flat);
  return block.scalar_rows() && own.size() > 0 && own.minCoeff() >= 0 && std::isfinite(own.sum());
}

Vector enlarged(const Block& block, const Vector& x, Vector values) {
  Vector terms = view(block.constant).cwiseAbs();
  block.add_linear((x.array().abs() + 1).matrix(), terms, Entrywise::kMagnitudes);
  block.for_each_constraint([&](Index, Index start, Index size) {
    block.cone->enlarge(values.segment(start, size), terms.segment(start, size));
  });
  return values;
}

// Of the blocks, whose `values` at x are given.
double cone_residual(const Terms& terms, const Vector& x, ConstVectorRef values) {
  const Problem& problem = terms.problem;
  Vector at_x, at_unit_x;  // found at the first violation
  double worst = 0;
  for (const Block& block : problem.blocks) {
    if (!block.in_G() && are_nonnegative(block, values)) continue;
    Vector own;
    if (!block.cone->is_symmetric()) own = enlarged(block, x, block.part(values));
    const double* first = own.size() > 0 ? own.data() : values.data() + block.offset;
    block.for_each_constraint([&](Index i, Index start, Index size) {
      const ConstVectorView value(first + start, size);
      if (block.in_G()) {
        if (!std::isfinite(block.cone->log_det(value))) worst = kInfinity;
        return;
      }
      const double violation = block.cone->violation(value);
      if (violation == 0) return;
      if (at_x.size() == 0) {
        terms.of_constraints(x, at_x.setZero(problem.constraints));
        terms.of_constraints(Vector::Ones(x.size()), at_unit_x.setZero(problem.constraints));
      }
      i += block.first_constraint;
      worst = worse(worst, constraint_residual(violation, view(block.constant).segment(start, size),
                                               at_x[i], at_unit_x[i]));
    });
  }
  return worst;
}

// The violations of the duals' cones, each over the dual's norm.
double dual_cone_residual(const Problem& problem, const Vector& duals) {
  Scratch scratch;
  const ConstVectorView Z = reflected(problem, duals, scratch);
  double worst = 0;
  for (const Block& block : problem.blocks) {
    if (are_nonnegative(block, Z)) continue;
    block.for_each_constraint([&](Index, Index start, Index size) {
      const double violation = block.cone->violation(block.part(Z).segment(start, size));
      if (violation == 0) return;
      worst = worse(worst, relative(violation, 0, norm_of(block.part(duals).segment(start, size))));
    });
  }
  return worst;
}

// sum max(0, -tr(F_k Z_k)): the part of the gap that violations of F hide.
double negative_products(const Problem& problem, ConstVectorRef values, const Vector& Z) {
  double sum = 0;
  for (const Block& block : problem.blocks) {
    if (block.in_G()) continue;
    const auto at_x = block.part(values);
    const auto duals = block.part(Z);
    block.for_each_constraint([&](Index, Index start, Index size) {
      sum += std::max(0.0, -inner(at_x.segment(start, size), duals.segment(start, size)));
    });
  }
  return sum;
}

// The likely round-off in either objective: that of every product x_i B_i Z, added in quadrature.
double objective_noise(const Problem& problem, const Point& point) {
  Scratch scratch;
  VectorView squares = scratch.vector(problem.size), x = scratch.vector(point.x.size());
  VectorView of_equalities = scratch.vector(point.y.size());
  problem.write_constants(squares);
  problem.add_linear(x = point.x.cwiseAbs2(), squares = squares.cwiseAbs2(), Entrywise::kSquares);
  problem.A.add_linear(x, of_equalities.setZero(), Entrywise::kSquares);
  return kEpsilon *
         std::sqrt(squares.dot(point.Z.cwiseAbs2()) + of_equalities.dot(point.y.cwiseAbs2()));
}

}  // namespace

double Assessment::error() const {
  const double worst = worse(worse(primal_residual, dual_residual), gap);
  return is_sound ? worst : std::max(worst, kSoundFraction);
}

double primal_residual(const Terms& terms, const Equilibration* units, const Vector& x) {
  Scratch scratch;
  VectorView values = scratch.vector(terms.problem.size);
  terms.problem.evaluate(x, values);
  const double of_cones = cone_residual(terms, x, values);
  return worse(of_cones, measure_equalities(terms.problem, units, x, scratch).worst());
}

// Each part lends its arrays back before the next, which keeps the memory of a long problem low.
Assessment assess(const Terms& terms, const Equilibration* units, const Point& point) {
  const Problem& problem = terms.problem;
  const double noise = objective_noise(problem, point);
  Assessment assessment;
  double residual_gap = noise, equality_gap = 0;
  {
    Scratch scratch;
    const Equations equalities = measure_equalities(problem, units, point.x, scratch);
    assessment.primal_residual = equalities.worst();
    equality_gap = equalities.part_of_gap(point.y);
  }
  {
    Scratch scratch;
    const Equations duals = measure_dual_equations(terms, units, point, {}, scratch);
    assessment.dual_residual = worse(duals.worst(), dual_cone_residual(problem, point.Z));
    residual_gap += duals.part_of_gap(point.x) + equality_gap;
  }
  Scratch scratch;
  VectorView values = scratch.vector(problem.size);
  problem.evaluate(point.x, values);
  assessment.primal_residual =
      worse(assessment.primal_residual, cone_residual(terms, point.x, values));
  residual_gap += negative_products(problem, values, point.Z);
  const bool is_round_off = units && units->round_off_dominates(point.x, values);
  measure_gap(problem, point, values, values, assessment);
  const double scale = std::max(1.0, std::abs(assessment.objective));
  assessment.gap = worse(assessment.gap + equality_gap / scale, noise / scale);
  const double weight = least_weight(problem, values, point.Z, assessment);
  assessment.is_sound = residual_gap <= kSoundFraction * weight && !is_round_off;
  return assessment;
}

}  // namespace maxdet
