// How far a point is from optimal, on the problem's own data. The tests are those of
// docs/statuses.md, each with a margin, and a few more that do not depend on units.
#pragma once

#include "termination/equilibration.hpp"
#include "termination/terms.hpp"

namespace maxdet {

// All residuals are relative.
struct Assessment {
  double objective = kInfinity, dual_objective = -kInfinity;
  double primal_residual = kInfinity, dual_residual = kInfinity;
  double gap = kInfinity;  // between the objectives, or the complementarity if that is larger
  double mu = 0;           // the mean complementarity of F
  // Where the optimum is missed only logarithmically, all of the above can be small. But then the
  // residuals' part of the gap, sum |residual times multiplier|, makes up a whole weight of G. This
  // says that it does not.
  bool is_sound = false;

  double error() const;
};

// For any x, y and Z; S is not read. `units` may be null, and otherwise adds the tests in them.
Assessment assess(const Terms& terms, const Equilibration* units, const Point& point);
// The primal residual alone.
double primal_residual(const Terms& terms, const Equilibration* units, const Vector& x);

}  // namespace maxdet
