// How far a point is from optimal, on the caller's own data. The tests are those of
// docs/statuses.md, each with a margin, and a few more that do not depend on units.
#pragma once

#include "newton/newton.hpp"
#include "presolve/units.hpp"
#include "problem/terms.hpp"

namespace maxdet {

// All residuals are relative.
struct Assessment {
  double objective = kInfinity, dual_objective = -kInfinity;
  double primal_residual = kInfinity, dual_residual = kInfinity;
  double gap = kInfinity;  // between the objectives, or the complementarity if that is larger
  double mu = 0;           // the mean complementarity of F
  // Where the optimum is missed only logarithmically, all of the above can be small. But then the
  // residuals, times the point, make up a whole weight of G. This says that they do not.
  bool is_sound = false;

  double error() const;
};

class Judge {
 public:
  // Without units, only `confirm` and `primal_residual` may be called.
  Judge(const Problem& problem, const Units* units, double tol);

  // The sizes of values and of duals that count as one, in the problem's units.
  void set_sizes(double primal, double dual);
  double primal_unit() const { return primal_unit_; }
  // The round-off in the blocks at x, in the problem's units.
  double round_off(ConstVectorRef x) const;

  // Whether that is so large that the blocks could be anything. The last call that took an x must
  // have had this one.
  bool is_drowned(ConstVectorRef x) const;

  // For an interior point; S stands in for the blocks. Also finds the residuals.
  Assessment assess(const Point& point, Residuals& residuals);
  // For any x and duals; S is not read.
  Assessment confirm(const Point& point);
  double primal_residual(const Vector& x);
  // The norm of G W / w - I, with the like for cones. The gap is only quadratic in it.
  double centrality(const Point& point) const;

 private:
  void measure_primal(const Vector& x);
  double constraint_residual(Index constraint, double violation) const;
  double equality_residual(const Vector& x, Residuals* residuals);
  double dual_residual(const Point& point, Vector& residual);
  void add_objectives(const Point& point, const Vector& S, Assessment& assessment);
  void set_allowances(const Point& point, const Assessment& assessment, Residuals& residuals) const;
  double objective_noise(const Point& point) const;

  const Problem& problem_;
  const Units* units_;
  const double tol_, least_weight_;
  const Terms terms_;
  double primal_unit_ = 1, dual_unit_ = 1, largest_cost_;
  Vector constants_, values_;                       // flat
  Vector constant_norms_, ceilings_, at_unit_x_;    // by constraint
  Vector primal_terms_, dual_norms_;                // by constraint
  Vector at_unit_dual_, dual_terms_, dual_scales_;  // by variable
  Vector equality_at_unit_x_, equality_terms_, equality_scales_;
};

}  // namespace maxdet
