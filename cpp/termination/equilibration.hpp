// The natural units of a problem's variables and constraints.
//
// Newton's equations are the same in any units, so the data are never rescaled. Only the starting
// point and the meaning of "small" depend on units, and they take them from here.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

// In these units the nonzeros of every row and column of the data have a mean square of about one.
// Unlike equal norms, that can be met whatever the pattern. The constants count as a column whose
// unit is one.
struct Equilibration {
  // Given the blocks' `values` at some x that meets the equalities, those stand for the constants.
  explicit Equilibration(const Problem& problem, const Vector* values = nullptr);

  Vector variable;
  Vector equality;
  double cost = 1;       // the largest for one unit of a variable
  Vector entry;          // flat: sqrt(e_p e_q) in a matrix, whose rows have the units e
  Vector identity;       // flat: the cones' identity, E = diag(e)
  Vector dual_identity;  // E^-1

  // The sizes of the values and of the duals that count as one, in these units.
  double primal_size = 1, dual_size = 1;

  // The round-off in the blocks at x, in these units.
  double round_off(ConstVectorRef x) const;
  // Whether that is so large, beside the blocks' `values` there, that those could be anything.
  bool round_off_dominates(ConstVectorRef x, ConstVectorRef values) const;
};

// A sum is known to about this fraction of its terms.
inline constexpr double kNoise = 8 * kEpsilon;

// Whether the constants mostly tell how far the origin is from the x that has these values, and so
// hide the size of the feasible set.
bool has_offset(const Problem& problem, const Vector& values);

// The largest norm of a row (`Cone::rows`) of a flat vector.
double largest_row(const Problem& problem, const Vector& flat);

}  // namespace maxdet
