// Gaussian elimination with partial pivoting, for small systems that are not symmetric.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// Unlike Eigen's PartialPivLU, it allocates nothing after its construction.
class Lu {
 public:
  explicit Lu(Index order) : matrix(order, order), pivots_(order) {}

  void factor();
  void solve(VectorRef x) const;

  Matrix matrix;

 private:
  std::vector<Index> pivots_;
};

}  // namespace maxdet
