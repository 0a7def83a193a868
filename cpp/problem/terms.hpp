// How large the terms of each sum are. A residual means something only beside them.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

// A coefficient of a matrix block counts with its Frobenius norm, or the sum of those of its parts.
class Terms {
 public:
  explicit Terms(const Problem& problem);

  // For each constraint, sum_i |x_i| |B_i|.
  void of_constraints(ConstVectorRef x, VectorRef out) const;
  // For each dual equation, sum |B_i| norms + |A|'|y|, given the norm of each constraint's dual.
  void of_dual_equations(ConstVectorRef norms, ConstVectorRef y, VectorRef out) const;

 private:
  const Problem& problem_;
  Rows matrix_norms_;  // a row for each block, empty unless it is a matrix
};

// The norm of each constraint's part of a flat vector.
void constraint_norms(const Problem& problem, ConstVectorRef flat, VectorRef out);

// Calls visit(block, constraint, start, size), both counted over all blocks.
template <class Visit>
void for_each_constraint(const Problem& problem, const Visit& visit) {
  for (const BlockData& block : problem.blocks) {
    block.for_each_constraint([&](Index i, Index start, Index size) {
      visit(block, block.first_constraint + i, block.offset + start, size);
    });
  }
}

}  // namespace maxdet
