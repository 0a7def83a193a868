// Recognises an inscribed ellipsoid in a problem.
#pragma once

#include "methods/specialists/side_constraints.hpp"
#include "problem/free_matrix.hpp"

namespace maxdet {

// The facets |X a_i| <= bounds(u): first the cones, then the linear inequalities on u alone.
struct Polytope {
  FreeMatrix X;
  const Block* cones = nullptr;
  ImageMap image;  // of the cones
  Indices centre;  // the variables u
  Indices place;   // of each variable among those, or -1
  Problem bounds;  // one block of G, in u
  Indices duals;   // of each facet, in a flat vector
  Marks is_own;

  SideConstraints side_constraints(const Problem& problem) const;
};

std::optional<Polytope> recognise_polytope(const Problem& problem);

}  // namespace maxdet
