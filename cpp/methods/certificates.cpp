#include "methods/certificates.hpp"

#include <cmath>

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

double worst_ratio(const Vector& errors, const Vector& scales) {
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

}  // namespace

Proof proves_infeasible(const Problem& problem, const Terms& terms, ConstVectorRef Z,
                        ConstVectorRef y) {
  const Index m = problem.variables(), count = problem.constraints;
  Vector left = Vector::Zero(m), all_terms(m), terms_of_G(m), constants(problem.size);
  Vector norms(count), constant_norms(count), at_unit_x(count);
  add_adjoint(problem, Z, y, left);
  write_constants(problem, constants);
  constraint_norms(problem, Z, norms);
  constraint_norms(problem, constants, constant_norms);
  terms.of_dual_equations(norms, y, all_terms);
  const double total = constants.dot(Z) - view(problem.b).dot(y);
  const double size = constant_norms.dot(norms) + view(problem.b).cwiseAbs().dot(y.cwiseAbs());

  // The share of W in the terms of some dual equation, or of the value, for the best block of G.
  terms.of_constraints(Vector::Ones(m), at_unit_x);
  double share = 0;
  for (const BlockData& block : problem.blocks) {
    if (!block.in_G()) continue;
    Vector own = Vector::Zero(count);
    for (Index i = block.first_constraint; i < block.first_constraint + block.constraints(); ++i) {
      own[i] = norms[i];
      if (norms[i] > 0 && at_unit_x[i] + constant_norms[i] == 0) share = 1;
    }
    terms.of_dual_equations(own, Vector::Zero(y.size()), terms_of_G);
    share =
        std::max({share, worst_ratio(terms_of_G, all_terms), ratio(constant_norms.dot(own), size)});
  }
  return verdict(worst_ratio(left, all_terms), total == 0 ? 0 : total / size, share);
}

Proof proves_unbounded(const Problem& problem, const Terms& terms, ConstVectorRef direction) {
  Vector change = Vector::Zero(problem.size), sizes(problem.constraints);
  Vector excess = Vector::Zero(problem.equalities()), excess_terms = excess;
  add_linear(problem, direction, change);
  terms.of_constraints(direction, sizes);
  add_linear(problem.A, direction, excess);
  add_linear(problem.A, direction.cwiseAbs(), excess_terms, Taking::kMagnitudes);
  double error = worst_ratio(excess, excess_terms), growth = 0;
  for_each_constraint(problem, [&](const BlockData& block, Index i, Index start, Index size) {
    error = std::max(error, ratio(violation(block, change.segment(start, size)), sizes[i]));
    if (block.in_G())
      growth = std::max(growth, ratio(change.segment(start, size).norm(), sizes[i]));
  });
  const ConstVectorView c = view(problem.c);
  const double slope = c.dot(direction);
  return verdict(error, slope == 0 ? 0 : slope / c.cwiseAbs().dot(direction.cwiseAbs()), growth);
}

}  // namespace maxdet
