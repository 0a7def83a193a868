// The tests that a certificate must pass on the caller's data: those of docs/statuses.md, with a
// margin.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

enum class Proof {
  kNone,
  kStrict,
  kLogarithmic,  // its value is zero, and it rests on the log det
};

// Z must lie in the symmetric cones.
Proof proves_infeasible(const Problem& problem, const Vector& Z, const Vector& y);
// It also takes a feasible point.
Proof proves_unbounded(const Problem& problem, const Vector& direction);

}  // namespace maxdet
