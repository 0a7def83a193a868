// A problem that stands for another: smaller, or in a form that is cheaper to solve.
#pragma once

#include <memory>

#include "problem/problem.hpp"

namespace maxdet {

// The original must outlive it. Points are without S.
class Reduction {
 public:
  virtual ~Reduction() = default;

  // From a point of the original to one of `problem`, for a warm start.
  virtual Point reduce(const Point& original) const = 0;
  // And back: an optimum of `problem` becomes one of the original.
  virtual Point restore(const Point& reduced) const = 0;

  virtual const char* name() const = 0;

  Problem problem;
};

// Each returns null if it finds nothing to do.
using FindReduction = std::unique_ptr<Reduction> (*)(const Problem&);

// An arrow [a I, u; u', t] is semidefinite exactly when ((a + t) / 2, (a - t) / 2, u) is in the
// second-order cone, which costs the order and not its cube.
std::unique_ptr<Reduction> arrows_as_cones(const Problem& original);

// In the order in which they are applied.
inline constexpr FindReduction kReductions[] = {arrows_as_cones};

}  // namespace maxdet
