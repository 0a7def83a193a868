#include "termination/certificates.hpp"

#include "cones/product_cone.hpp"

namespace maxdet {
namespace {

// A certificate is exact for data changed by this fraction, and what it proves stands this far
// above its own error.
constexpr double kExactness = 4e-10;
constexpr double kSignificance = 4e3;
// Any steeper rise of the costs ends the fall of a logarithm within the reach of double precision.
constexpr double kZeroSlope = 1e-13;

double ratio(double error, double scale) {
  if (std::isnan(error)) return kInfinity;
  return error <= 0 ? 0 : error / scale;
}

double worst_ratio(ConstVectorRef errors, ConstVectorRef scales) {
  double worst = 0;
  for (Index i = 0; i < errors.size(); ++i)
    worst = std::max(worst, ratio(std::abs(errors[i]), scales[i]));
  return worst;
}

bool proves(double error, double margin) {
  return error <= kExactness && margin >= kSignificance * std::max(error, kEpsilon);
}

Proof verdict(double error, double value, double logarithmic_part) {
  if (proves(error, -value)) return Proof::kStrict;
  return proves(std::max(error, value), logarithmic_part) ? Proof::kLogarithmic : Proof::kNone;
}

// Dropping a negligible row keeps a dual in a symmetric cone, but perhaps not in another.
double dual_violation(const Problem& problem, const Vector& Z) {
  Scratch scratch;
  const ConstVectorView duals = reflected(problem, Z, scratch);
  VectorView sizes = scratch.vector(Z.size());
  write_envelope(problem, duals, sizes);
  double worst = 0;
  problem.for_each_constraint([&](const Block& block, Index, Index start, Index size) {
    if (block.cone->is_symmetric()) return;
    worst = std::max(worst, block.cone->relative_violation(duals.segment(start, size),
                                                           sizes.segment(start, size)));
  });
  return worst;
}

// Whether W is positive on a row in which G's diagonal is zero for every x.
bool meets_zero_diagonal(const Block& G, const Vector& Z, const Vector& terms) {
  bool meets = false;
  for_each_row(G, [&](Index, Index, Index at) { meets = meets || (Z[at] > 0 && terms[at] == 0); });
  return meets;
}

}  // namespace

Proof proves_infeasible(const Problem& problem, const Vector& Z, const Vector& y) {
  const Index m = problem.variables();
  Vector bounds(problem.size);
  write_envelope(problem, Z, bounds);
  bounds = bounds.cwiseMax(Z.cwiseAbs());  // in a row that must vanish, Z may be anything
  Vector left = Vector::Zero(m), terms = left, own_terms(m), constants(problem.size);
  problem.add_adjoint(Z, y, left);
  problem.add_adjoint(bounds, y.cwiseAbs(), terms, Entrywise::kMagnitudes);
  problem.write_constants(constants);
  const double total = constants.dot(Z) - view(problem.b).dot(y);
  constants = constants.cwiseAbs();
  const double size = constants.dot(bounds) + view(problem.b).cwiseAbs().dot(y.cwiseAbs());

  // The fraction of W in the terms of some dual equation, or of the value, for the best block of G.
  // The dual of a definite matrix in a constraint counts as a W too, if its multiplier is zero.
  Vector at_unit_x = constants, W = definite_entries(problem).cwiseProduct(bounds);
  problem.add_linear(Vector::Ones(m), at_unit_x, Entrywise::kMagnitudes);
  problem.for_each_constraint([&](const Block& block, Index, Index start, Index count) {
    if (block.cone->weight(constants.segment(start, count), Z.segment(start, count)) == 0) return;
    W.segment(start, count).setZero();
  });
  double fraction = 0;
  for (const Block& G : problem.blocks) {
    if (G.part(W).isZero(0)) continue;
    G.add_adjoint(G.part(W), own_terms.setZero(), Entrywise::kMagnitudes);
    fraction = std::max({fraction, worst_ratio(own_terms, terms),
                         ratio(G.part(constants).dot(G.part(W)), size),
                         meets_zero_diagonal(G, W, at_unit_x) ? 1.0 : 0.0});
  }
  const double error = std::max(worst_ratio(left, terms), dual_violation(problem, Z));
  return verdict(error, total == 0 ? 0 : total / size, fraction);
}

Proof proves_unbounded(const Problem& problem, const Vector& direction) {
  Vector change = Vector::Zero(problem.size), terms = change;
  Vector excess = Vector::Zero(problem.equalities()), excess_terms = excess;
  problem.add_linear(direction, change);
  problem.add_linear(direction.cwiseAbs(), terms, Entrywise::kMagnitudes);
  problem.A.add_linear(direction, excess);
  problem.A.add_linear(direction.cwiseAbs(), excess_terms, Entrywise::kMagnitudes);

  // In a row whose diagonal has no terms, every entry must vanish.
  Vector bounds(problem.size);
  write_envelope(problem, terms, bounds);
  const Vector scaled = (bounds.array() > 0).select(change.cwiseQuotient(bounds), 0);
  const Vector stray = (bounds.array() > 0).select(0, change);
  double error = std::max(worst_ratio(excess, excess_terms), worst_ratio(stray, terms)), growth = 0;
  problem.for_each_constraint([&](const Block& block, Index, Index start, Index size) {
    error = std::max(error, block.cone->relative_violation(change.segment(start, size),
                                                           bounds.segment(start, size)));
    if (block.in_G()) growth = std::max(growth, largest(scaled.segment(start, size)));
  });
  const ConstVectorView c = view(problem.c);
  const double slope = c.dot(direction);
  const double value = slope == 0 ? 0 : slope / c.cwiseAbs().dot(direction.cwiseAbs());
  return value > kZeroSlope ? Proof::kNone : verdict(error, value, growth);
}

}  // namespace maxdet
