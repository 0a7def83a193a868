// A node's relaxation by Newton steps from its parent's weights.
#pragma once

#include "exact/expansion.hpp"
#include "exact/node.hpp"

namespace maxdet::exact {

// It climbs the merit less the side constraints' augmented Lagrangian, and only as far as is needed
// to tell on which side of the cutoff the optimum lies.
class Ascent {
 public:
  Ascent(const Experiment& experiment, Effort& effort);

  // Leaves the best cut that it met, and lowers the node's bound to it. Returns false if that
  // leaves the side in doubt.
  bool solve(Node& node, double cutoff, Cut& best);

 private:
  // The multipliers after an update at this activity.
  Vector updated(const Vector& multipliers, const Vector& activity) const;
  double penalty_at(const Node& node, const Vector& weights) const;
  bool take_newton_step(Node& node, double& merit);

  const Experiment& experiment_;
  Effort& effort_;
  Expansion expansion_;
  const double penalty_;
};

}  // namespace maxdet::exact
