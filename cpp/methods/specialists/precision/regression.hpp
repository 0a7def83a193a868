// The best column j of W in the box, with the rest of W fixed, is W beta: beta regresses variable j
// on the others, and is zero wherever the column is strictly within its bounds.
#pragma once

#include "methods/specialists/precision/box.hpp"

namespace maxdet {

// A sparse column. The bounds of each entry of W lie beside it, where they cost no cache miss.
struct Regressor {
  int row;
  double value, lower, upper;

  double bound() const { return value > 0 ? lower : upper; }
};
using SparseColumn = std::vector<Regressor>;

// The rows that a matrix of this order needs for `combine`: whole packets, and no multiple of a
// large power of two, which would put all of a row in one set of the cache.
Index padded_rows(Index order);
// out = W column, over all the padded rows.
void combine(const Matrix& W, const SparseColumn& column, double* out);

struct Regression {
  const Box& box;
  const Matrix& W;      // padded
  const Vector& scale;  // W_pp^-1/2, which makes every accuracy that of a correlation
  double accuracy;      // the last pass moves no coefficient by more
  double slack;         // a smaller violation of a bound waits for the next call

  // Improves beta, and writes W beta, with its bound wherever beta is not zero. The entries that
  // violate theirs join beta, as zeros. Returns the norm of what the bounds replaced.
  double solve(Index j, SparseColumn& beta, double* fitted) const;

 private:
  void descend(Index j, SparseColumn& beta) const;
  double widen(Index j, SparseColumn& beta, const double* fitted) const;
};

}  // namespace maxdet
