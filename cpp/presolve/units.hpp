// The natural units of a problem's variables and constraints.
//
// Newton's equations are the same in any units, so the data are never rescaled. Only the starting
// point and the meaning of "small" depend on units, and they take them from here.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

// In these units every row of the data has norm one, and all columns have about the same norm. The
// cost counts as a row, and the constants as a column whose unit is one.
struct Units {
  explicit Units(const Problem& problem);

  Vector variable;
  Vector equality;
  double cost = 1;
  Vector entry;     // flat: sqrt(e_p e_q) in a matrix, whose rows have the units e
  Vector identity;  // flat: the cones' identity, E = diag(e)

  // E^-1, which is the identity for duals.
  auto dual_identity() const { return identity.cwiseQuotient(entry.cwiseAbs2()); }
};

// The largest norm of a matrix's row, a cone or an entry, for values and for duals in these units.
double primal_size(const Problem& problem, const Units& units, ConstVectorRef S);
double dual_size(const Problem& problem, const Units& units, ConstVectorRef Z);

}  // namespace maxdet
