// The units in which splitting measures its distances. Unlike Newton's method it depends on them:
// it is fastest where each block's value S / units and dual Z units are of one size.
//
// Both are definite in G, so there each row takes the unit sqrt(S_pp / Z_pp). That gives the
// variables their units, and those give the rows of F theirs, up to a factor for each block.
#pragma once

#include "termination/equilibration.hpp"

namespace maxdet {

class Balance {
 public:
  // From the costs and the constants.
  Balance(const Problem& problem, const Equilibration& natural);

  // From a point. Returns true if that moves the units enough to repay a factorization.
  bool adapt(const Vector& S, const Vector& Z);

  const Vector& units() const { return units_; }

 private:
  // Fills in F's part, given G's.
  void extend_to_F(Vector& units) const;

  const Problem& problem_;
  const Equilibration& natural_;
  Vector units_;
  Vector factors_;  // by block
};

}  // namespace maxdet
