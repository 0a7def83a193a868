// A small gap says little of a part of the answer whose terms are dwarfed by others. This measures
// each part in its own units.
#pragma once

#include "termination/equilibration.hpp"

namespace maxdet {

// Two estimates of the largest relative error in a part of the answer.
struct Settling {
  // A constraint with the gap g and the size D pushes on each of its variables with the force
  // |B_i| g / D, which is zero at the optimum. This is that force, and the residual, over the terms
  // of the variable's dual equation. Only variables in the objective count: the others may have no
  // terms left at the optimum.
  double force = 0;
  // The square of the change in G, or of the fall in F, over its size. A rise in F, or a fall that
  // moves no variable with a cost, may be along a ray of optima.
  // And while mu is not small beside the weights, the change in G that is still to come.
  double last_step = 0;

  double worst() const { return std::max(force, last_step); }
};

// `earlier` is null where there was no last step.
Settling measure_settling(const Problem& problem, const Equilibration& units, const Point& point,
                          const Point* earlier = nullptr);

// `optimal` allows this much of it, and a method aims at the second figure.
inline double settled_limit(double tol) { return std::sqrt(tol); }
inline double settled_aim(double tol) { return std::min(30 * tol, settled_limit(tol)); }

}  // namespace maxdet
