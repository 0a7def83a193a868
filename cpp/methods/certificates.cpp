#include "methods/certificates.hpp"

#include "problem/cones.hpp"
#include "problem/operators.hpp"

namespace maxdet {
namespace {

// A certificate is exact for data changed by this fraction, and what it proves stands this far
// above its own error.
constexpr double kExactness = 4e-10;
constexpr double kSignificance = 4e3;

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

// The most that each entry of a semidefinite element with this diagonal can be: sqrt(U_pp U_qq) in
// a matrix, and the largest entry in a cone. Unlike a norm, it follows the units of each row.
Vector envelope(const Problem& problem, ConstVectorRef flat) {
  Vector bounds(problem.size);
  for_each_constraint(problem, [&](const BlockData& block, Index, Index start, Index size) {
    if (!block.is_matrix())
      return bounds.segment(start, size).fill(largest(flat.segment(start, size)));
    const Vector roots = block.matrix(flat.data()).diagonal().cwiseAbs().cwiseSqrt();
    for (Index q = 0; q < block.order; ++q) block.matrix(bounds.data()).col(q) = roots[q] * roots;
  });
  return bounds;
}

// Whether W is positive on a row in which G's diagonal is zero for every x.
bool meets_zero_diagonal(const BlockData& G, const Vector& Z, const Vector& terms) {
  const Index stride = G.is_matrix() ? G.order + 1 : 1;
  for (Index at = G.offset; at < G.offset + G.size(); at += stride) {
    if (Z[at] > 0 && terms[at] == 0) return true;
  }
  return false;
}

}  // namespace

Proof proves_infeasible(const Problem& problem, const Vector& Z, const Vector& y) {
  const Index m = problem.variables();
  const Vector bounds = envelope(problem, Z);
  Vector left = Vector::Zero(m), terms = left, own_terms(m), constants(problem.size);
  add_adjoint(problem, Z, y, left);
  add_adjoint(problem, bounds, y.cwiseAbs(), terms, Taking::kMagnitudes);
  write_constants(problem, constants);
  const double total = constants.dot(Z) - view(problem.b).dot(y);
  constants = constants.cwiseAbs();
  const double size = constants.dot(bounds) + view(problem.b).cwiseAbs().dot(y.cwiseAbs());

  // The share of W in the terms of some dual equation, or of the value, for the best block of G.
  Vector at_unit_x = constants;
  add_linear(problem, Vector::Ones(m), at_unit_x, Taking::kMagnitudes);
  double share = 0;
  for (const BlockData& G : problem.blocks) {
    if (!G.in_G()) continue;
    add_adjoint(G, G.part(bounds), own_terms.setZero(), Taking::kMagnitudes);
    share = std::max({share, worst_ratio(own_terms, terms),
                      ratio(G.part(constants).dot(G.part(bounds)), size),
                      meets_zero_diagonal(G, Z, at_unit_x) ? 1.0 : 0.0});
  }
  return verdict(worst_ratio(left, terms), total == 0 ? 0 : total / size, share);
}

Proof proves_unbounded(const Problem& problem, const Vector& direction) {
  Vector change = Vector::Zero(problem.size), terms = change;
  Vector excess = Vector::Zero(problem.equalities()), excess_terms = excess;
  add_linear(problem, direction, change);
  add_linear(problem, direction.cwiseAbs(), terms, Taking::kMagnitudes);
  add_linear(problem.A, direction, excess);
  add_linear(problem.A, direction.cwiseAbs(), excess_terms, Taking::kMagnitudes);

  // In a row whose diagonal has no terms, every entry must vanish.
  const Vector bounds = envelope(problem, terms);
  const Vector scaled = (bounds.array() > 0).select(change.cwiseQuotient(bounds), 0);
  const Vector stray = (bounds.array() > 0).select(0, change);
  double error = std::max(worst_ratio(excess, excess_terms), worst_ratio(stray, terms)), growth = 0;
  for_each_constraint(problem, [&](const BlockData& block, Index, Index start, Index size) {
    error = std::max(error, violation(block, scaled.segment(start, size)));
    if (block.in_G()) growth = std::max(growth, largest(scaled.segment(start, size)));
  });
  const ConstVectorView c = view(problem.c);
  const double slope = c.dot(direction);
  return verdict(error, slope == 0 ? 0 : slope / c.cwiseAbs().dot(direction.cwiseAbs()), growth);
}

}  // namespace maxdet
