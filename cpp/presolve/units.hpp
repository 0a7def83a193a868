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
struct Units {
  // Given the blocks' `values` at some x that meets the equalities, those stand for the constants.
  explicit Units(const Problem& problem, const Vector* values = nullptr);

  Vector variable;
  Vector equality;
  double cost = 1;  // the largest for one unit of a variable
  Vector entry;     // flat: sqrt(e_p e_q) in a matrix, whose rows have the units e
  Vector identity;  // flat: the cones' identity, E = diag(e)

  // E^-1, which is the identity for duals.
  auto dual_identity() const { return identity.cwiseQuotient(entry.cwiseAbs2()); }
};

// Whether the constants mostly tell how far the origin is from the x that has these values, and so
// hide the size of the feasible set.
bool has_offset(const Problem& problem, const Vector& values);

// The largest norm of a matrix's row, a cone or an entry, for values and for duals in these units.
double primal_size(const Problem& problem, const Units& units, ConstVectorRef S);
double dual_size(const Problem& problem, const Units& units, ConstVectorRef Z);

}  // namespace maxdet
