// How large the terms of each sum are. A residual means something only beside them.
#pragma once

#include <optional>

#include "problem/problem.hpp"

namespace maxdet {

// A coefficient of a matrix counts with its Frobenius norm, or the sum of those of its parts. Any
// other counts with the sum of its magnitudes over a constraint.
class Terms {
 public:
  explicit Terms(const Problem& problem);

  // For each constraint, sum_i |x_i| |B_i|.
  void of_constraints(ConstVectorRef x, VectorRef out) const;
  // For each dual equation, sum |B_i| norms + |A|'|y|, given the norm of each constraint's dual.
  void of_dual_equations(ConstVectorRef norms, ConstVectorRef y, VectorRef out) const;

  const Problem& problem;

 private:
  std::vector<std::optional<Rows>> norms_;  // for each block that is a matrix, one row
};

// The norm of each constraint's part of a flat vector.
void constraint_norms(const Problem& problem, ConstVectorRef flat, VectorRef out);

inline double norm_of(ConstVectorRef u) {
  return u.size() == 1 ? std::abs(u[0]) : std::sqrt(inner(u, u));
}

}  // namespace maxdet
