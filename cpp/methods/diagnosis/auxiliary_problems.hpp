// Problems whose solutions prove something about another.
#pragma once

#include "termination/equilibration.hpp"

namespace maxdet {

// The two places of one entry in a flat vector.
using Twins = std::pair<Index, Index>;
// The problem with an equality for each entry that must vanish because a diagonal entry in its row
// is zero for every x. They follow its own equalities, and `places` gets where they are.
Problem with_vanishing_entries(Problem problem, std::vector<Twins>& places);

// Only the diagonal of each symmetric cone, as scalar rows. `places` gets where each came from.
Problem diagonal_problem(const Problem& problem, Indices& places);

// The next two have symmetric cones in place of each log-det cone (r, v, X), in the same places of
// a flat vector.

// A relaxation, without r: v >= 0 and X >= 0. X is in G if every v of its block is a constant.
Problem domain_problem(const Problem& problem);
// A restriction for rays: v does not change, r >= 0 and X >= 0.
Problem face_problem(const Problem& problem);

// The next two have all their blocks in F, and begin with those of the original, in the same places
// of a flat vector.

// Phase I, in (x, s): minimize s subject to blocks + s E >= 0, A x = b and s >= -depth.
Problem feasibility_problem(const Problem& problem, const Equilibration& units, double depth);

// In d: minimize c'd subject to the blocks' linear parts >= 0, A d = 0 and |d_i| <= its unit.
Problem recession_problem(const Problem& problem, const Equilibration& units);

// Only the equalities, as one block of the inequalities A x - b >= 0 and then b - A x >= 0.
Problem equalities_problem(const Problem& problem);

}  // namespace maxdet
