// The residuals of an interior-point method's iterates.
#pragma once

#include "newton/kkt_solver.hpp"
#include "termination/assessment.hpp"

namespace maxdet {

class ResidualMeter {
 public:
  ResidualMeter(const Terms& terms, const Equilibration& units, double tol);

  // An estimate of `assess` for an interior point, whose S stands in for the blocks. Also finds the
  // right sides of the Newton equations.
  Assessment measure(const Point& point, Residuals& residuals) const;

 private:
  struct Primal {
    double worst = 0, part_of_gap = 0;
    bool is_zero = true;
  };
  // Of the blocks at x less S, in which it clears what is round-off.
  Primal measure_blocks(const Point& point, ConstVectorRef values, Vector& residual) const;

  const Problem& problem_;
  const Terms& terms_;
  const Equilibration& units_;
  const double tol_;
  Vector constant_norms_, at_unit_x_;  // by constraint
  Vector at_unit_dual_;                // by variable
};

}  // namespace maxdet
