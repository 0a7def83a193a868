#include "termination/settling.hpp"

#include "cones/product_cone.hpp"
#include "termination/measures.hpp"

namespace maxdet {
namespace {

// A row without a constant has no size of its own, and takes that of x in natural units. Where x
// tends to zero too, it keeps this fraction of the size that it started from.
constexpr double kLeastSizeOfX = 1e-6;
// A constant this far below that size is round-off.
constexpr double kNegligibleConstant = 1e-12;

// An iterate off the central path is further from the optimum than mu / weight.
constexpr double kErrorOverMu = 30;

double size_of_x(const Equilibration& units, const Vector& x) {
  return std::clamp(largest(x.cwiseQuotient(units.variable)), kLeastSizeOfX * units.primal_size,
                    units.primal_size);
}

// Right on the diagonal of each row.
void write_sizes(const Problem& problem, const Equilibration& units, const Vector& x,
                 VectorRef sizes) {
  Scratch scratch;
  VectorView magnitudes = scratch.vector(x.size());
  const double of_x = size_of_x(units, x);
  problem.write_constants(sizes);
  const auto natural = of_x * units.entry.array();
  sizes =
      (sizes.array().abs() > kNegligibleConstant * natural).select(sizes.array().abs(), natural);
  problem.add_linear(magnitudes = x.cwiseAbs(), sizes, Entrywise::kMagnitudes);
}

double largest_force(const Problem& problem, const Point& point, ConstVectorRef sizes) {
  const Index m = problem.variables();
  Scratch scratch;
  VectorView flat = scratch.vector(problem.size), y = scratch.vector(point.y.size());
  VectorView of_objective = scratch.vector(m), terms = scratch.vector(m);
  VectorView forces = scratch.vector(m);

  write_envelope(problem, point.Z, flat);
  of_objective = view(problem.c).cwiseAbs();
  problem.A.add_adjoint(y = point.y.cwiseAbs(), terms.setZero(), Entrywise::kMagnitudes);
  for (const Block& block : problem.blocks) {
    block.add_adjoint(block.part(flat), block.in_G() ? of_objective : terms,
                      Entrywise::kMagnitudes);
  }

  problem.add_adjoint(point.Z, point.y, forces = -view(problem.c));
  forces = forces.cwiseAbs();
  for (const Block& block : problem.blocks) {
    if (block.in_G()) continue;
    // Each row takes an even part of the gap, as it would on the central path.
    block.for_each_constraint([&](Index, Index start, Index size) {
      start += block.offset;
      const auto S = point.S.segment(start, size), Z = point.Z.segment(start, size);
      // A gap below the round-off in its largest term is small only by luck.
      const double gap = std::max(std::abs(inner(S, Z)), kEpsilon * largest(S.cwiseProduct(Z)));
      flat.segment(start, size).fill(gap / (size == 1 ? 1 : block.cone->rows(size)));
    });
    spread_over_rows(block, [&](Index, Index, Index at) { return flat[at] / sizes[at]; }, flat);
    block.add_adjoint(block.part(flat), forces, Entrywise::kMagnitudes);
  }
  return largest((of_objective.array() > 0).select(forces.cwiseQuotient(terms + of_objective), 0));
}

// The change in the variables that have costs: beside their own sizes, or beside the whole cost.
double change_with_cost(const Problem& problem, const Equilibration& units, const Vector& x,
                        const Vector& earlier) {
  const ConstVectorView costs = view(problem.c);
  const auto c = costs.array().abs();
  const auto change = (x - earlier).array().abs();
  const auto sizes = x.array().abs() + size_of_x(units, x) * units.variable.array();
  const double of_cost = (c * change).sum();
  if (of_cost == 0) return 0;
  return std::max(largest((c > 0).select(change / sizes, 0)),
                  of_cost / (c * x.array().abs()).sum());
}

double last_step(const Problem& problem, const Equilibration& units, const Point& point,
                 const Point& earlier, VectorRef sizes) {
  const Vector& S = point.S;
  double in_F = 0, in_G = 0;
  for (const Block& block : problem.blocks) {
    if (!block.in_G()) {
      for_each_row(block, [&](Index, Index, Index at) {
        in_F = std::max(in_F, (earlier.S[at] - S[at]) / sizes[at]);
      });
      continue;
    }
    spread_over_rows(block, [&](Index, Index, Index at) { return S[at]; }, sizes);
    const auto change = block.part(S) - block.part(earlier.S);
    in_G = worse(in_G, largest(change.cwiseQuotient(block.part(sizes))));
  }
  in_F = std::min(in_F, change_with_cost(problem, units, point.x, earlier.x));
  if (in_G == 0 || problem.degree_of_F == 0) return square(std::max(in_F, in_G));
  const double gap = std::abs(complementarity(problem, S, point.Z));
  const double fall = std::abs(complementarity(problem, earlier.S, earlier.Z) - gap);
  const double to_come =
      std::min(kErrorOverMu * gap / problem.degree_of_F / problem.weight_range().first,
               in_G * std::max(1.0, gap / fall));
  return std::max(square(std::max(in_F, in_G)), to_come);
}

}  // namespace

Settling measure_settling(const Problem& problem, const Equilibration& units, const Point& point,
                          const Point* earlier) {
  Scratch scratch;
  VectorView sizes = scratch.vector(problem.size);
  write_sizes(problem, units, point.x, sizes);
  const double force = worse(0, largest_force(problem, point, sizes));
  return {force, earlier ? last_step(problem, units, point, *earlier, sizes) : 0};
}

}  // namespace maxdet
