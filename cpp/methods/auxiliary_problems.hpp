// Problems whose solutions prove something about another.
#pragma once

#include "termination/equilibration.hpp"

namespace maxdet {

// The two places of one entry in a flat vector.
using Twins = std::pair<Index, Index>;
// The problem with an equality for each entry that must vanish because a diagonal entry in its row
// is zero for every x. They follow its own equalities, and `places` gets where they are.
Problem with_vanishing_entries(Problem problem, std::vector<Twins>& places);

// Only the diagonal of each block, as scalar rows. `places` gets where each is in the original.
Problem diagonal_problem(const Problem& problem, Indices& places);

// The next two have all their blocks in F, and begin with those of the original, in the same places
// of a flat vector.

// Phase I, in (x, s): minimize s subject to blocks + s E >= 0, A x = b and s >= -depth.
Problem feasibility_problem(const Problem& problem, const Equilibration& units, double depth);

// In d: minimize c'd subject to the blocks' linear parts >= 0, A d = 0 and |d_i| <= its unit.
Problem recession_problem(const Problem& problem, const Equilibration& units);

// Only the equalities, as one block of the inequalities A x - b >= 0 and then b - A x >= 0.
Problem equalities_problem(const Problem& problem);

}  // namespace maxdet
