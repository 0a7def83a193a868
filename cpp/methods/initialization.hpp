// The units of a problem, and starting points for the primal-dual method. They are interior, but
// need not be feasible.
#pragma once

#include "methods/monitor.hpp"
#include "newton/kkt_solver.hpp"
#include "termination/equilibration.hpp"

namespace maxdet {

struct Initialization {
  Equilibration units;
  Vector x;                     // makes the blocks least, subject to the equalities
  double primal = 1, dual = 1;  // the cold S and Z, as multiples of the identity
  std::optional<Point> warm;    // the earlier point, moved inside as far as the data have changed

  bool is_complete = false;  // if not, there are only units

  // Multiples of the identity, `scale` times as large as usual.
  Point cold(double scale = 1) const;
};

// Two least-squares problems on one Newton system tell how large the blocks and the duals are. That
// system also shows `kkt` what is dependent. `earlier` may be null, and its S is not read. Each
// factorization is recorded as `iteration`.
Initialization initialize(const Problem& problem, Equilibration units, KktSolver& kkt,
                          const Point* earlier, Monitor& monitor,
                          const IterationSummary& iteration);

// The point x with the central duals for mu, if it is strictly feasible.
std::optional<Point> central_point(const Problem& problem, KktSolver& kkt, const Vector& x,
                                   double mu);

}  // namespace maxdet
