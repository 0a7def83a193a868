// An arrow [a I, u; u', t] is semidefinite exactly when ((a + t) / 2, (a - t) / 2, u) is in the
// second-order cone, which costs the order and not its cube.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

class Arrows {
 public:
  explicit Arrows(const Problem& original);

  bool any() const { return !problem_.blocks.empty(); }
  // With cones for the arrows of F.
  const Problem& problem() const { return problem_; }
  // From the original's flat duals to those of `problem`, and back.
  Vector lower(const Vector& Z) const;
  Vector raise(const Vector& Z) const;

 private:
  const Problem& original_;
  Problem problem_;
  std::vector<Index> hubs_;  // for each block, the row of t: the first, the last, or -1
};

}  // namespace maxdet
