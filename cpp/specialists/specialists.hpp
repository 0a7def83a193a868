// Ways for whole families of problems, each of which gains a factor of ten or more.
//
// A specialist returns nothing if the problem is not of its family, or if it fails, and the general
// solver then takes over. What it does return has passed the same tests.
#pragma once

#include "methods/monitor.hpp"

namespace maxdet {

using Specialist = std::optional<Outcome> (*)(const Problem&, const Options&, Monitor&);

// Many nonnegative weights on vectors, few of which end up positive: designs and enclosing
// ellipsoids, with any side constraints.
std::optional<Outcome> solve_by_working_set(const Problem&, const Options&, Monitor&);

// The largest ellipsoid in a polytope, with linear side constraints on its centre.
std::optional<Outcome> solve_by_zhang_gao(const Problem&, const Options&, Monitor&);

// The graphical lasso.
std::optional<Outcome> solve_on_free_set(const Problem&, const Options&, Monitor&);

}  // namespace maxdet
