// The formulas that the assessment of an answer and that of an iterate have in common.
#pragma once

#include "termination/assessment.hpp"

namespace maxdet {

// `verify` holds no residual to less than 1e-13 of its terms. It sums in another order, and sees
// complex data at half the order, so there is a margin in both that and the residuals.
inline constexpr double kRoundOff = 4e-14, kResidualMargin = 1.5;
// The fraction of the least weight that the residuals' part of the gap may make up.
inline constexpr double kSoundFraction = 0.02;

// Like std::max, but NaN wins.
inline double worse(double a, double b) { return std::isnan(b) ? kInfinity : std::max(a, b); }

// max(0, error - round-off in the terms) / scale, with the margin.
inline double relative(double error, double terms, double scale) {
  const double beyond = error - kRoundOff * terms;
  return beyond <= 0 ? 0 : kResidualMargin * beyond / scale;
}

// Of one constraint, whose `terms` at x and at x = 1 leave out its constant.
double constraint_residual(double violation, ConstVectorRef constant, double terms,
                           double at_unit_x);

// For a set of equations, each one's residual, the size of its terms, and what it is held to.
struct Equations {
  VectorView residual, terms, scales;

  double worst() const;
  // sum_i |residual_i multiplier_i|.
  double part_of_gap(const Vector& multipliers) const {
    return residual.cwiseProduct(multipliers).cwiseAbs().sum();
  }
};

// b - A x. The arrays are lent by `scratch`.
Equations measure_equalities(const Problem& problem, const Equilibration* units, const Vector& x,
                             Scratch& scratch);
// c - tr(B_i Z) - A'y. `at_unit_dual` is `unit_dual_terms`, or empty to have that found.
Equations measure_dual_equations(const Terms& terms, const Equilibration* units, const Point& point,
                                 const Vector& at_unit_dual, Scratch& scratch);
// The terms of the dual equations where every dual has the norm one.
void unit_dual_terms(const Terms& terms, VectorRef out);

// Sets the objectives and the gap. The determinants are those of S, and the products with Z are
// those of `values`, the blocks at x.
void measure_gap(const Problem& problem, const Point& point, ConstVectorRef S,
                 ConstVectorRef values, Assessment& assessment);

// Of G, and of the constraints on a log det that stand clear of the assessment's gap.
double least_weight(const Problem& problem, ConstVectorRef S, const Vector& Z,
                    const Assessment& assessment);

}  // namespace maxdet
