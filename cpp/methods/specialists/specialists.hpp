// Methods for whole families of problems, each of which gains a factor of ten or more.
//
// A specialist returns nothing if the problem is not of its family, or if it fails, and the general
// methods then take over. What it does return comes from `check_termination`.
#pragma once

#include "methods/monitor.hpp"

namespace maxdet {

using Specialist = std::optional<Verdict> (*)(const Problem&, const Options&, Monitor&);

// The D-optimal design with no side constraints, and so the least ellipsoid round points.
std::optional<Verdict> solve_plain_design(const Problem&, const Options&, Monitor&);

// Many nonnegative weights on vectors, few of which end up positive: designs and enclosing
// ellipsoids, with any side constraints.
std::optional<Verdict> solve_by_working_set(const Problem&, const Options&, Monitor&);

// The largest ellipsoid in a polytope. This and the next take any side constraints that do not
// bind, and a few linear ones that do.
std::optional<Verdict> solve_by_zhang_gao(const Problem&, const Options&, Monitor&);

// Bounds on the entries of a matrix or of its inverse: the lasso, patterns, signs and completions.
std::optional<Verdict> solve_on_free_set(const Problem&, const Options&, Monitor&);

inline constexpr Specialist kSpecialists[] = {solve_plain_design, solve_by_working_set,
                                              solve_by_zhang_gao, solve_on_free_set};

}  // namespace maxdet
