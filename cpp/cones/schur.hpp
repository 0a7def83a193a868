// Where blocks add their terms of the Schur matrix H.
#pragma once

#include "linalg/product.hpp"
#include "linalg/scratch.hpp"
#include "problem/block.hpp"

namespace maxdet {

// The lower triangle of H, or of some of its rows and columns. `position` takes each variable that
// is there to its row, and keeps their order.
struct Schur {
  MatrixRef H;
  const int* position;

  // Adds to the entries (i, j) and (j, i), which are one entry if i = j.
  void add(int i, int j, double value) {
    H(position[std::max(i, j)], position[std::min(i, j)]) += value;
  }
  // Calls add_to(the lower triangle on some variables, which are in rising order).
  template <class AddTo>
  void add_within(const Array<int>& variables, const AddTo& add_to) {
    const Index count = variables.size();
    if (count == 0) return;
    const int first = position[variables[0]];
    if (position[variables[count - 1]] - first + 1 == count) {
      return add_to(H.block(first, first, count, count));
    }
    Scratch scratch;
    MatrixView own = scratch.matrix(count, count);
    add_to(own.setZero());
    for (Index j = 0; j < count; ++j) {
      for (Index i = j; i < count; ++i) add(variables[i], variables[j], own(i, j));
    }
  }
};

// Adds a sum of weighted outer products of rows to H: short rows entry by entry, and long ones
// many at a time by a matrix product.
class Gram {
 public:
  // The rows may hold only the variables of `support`.
  Gram(Schur& schur, const Array<int>& support);

  // Builds a row; a variable may come more than once.
  void put(int variable, double value);
  void end_row(double weight);
  void add_row(const Rows& rows, Index row, double weight);
  void finish();

 private:
  Schur& schur_;
  Index leading_;       // the size of a support that is 0, 1, 2, ...; otherwise -1
  Index first_, span_;  // the positions that the support covers
  Scratch scratch_;
  MatrixView rows_, weighted_;
  VectorView touched_;
  Index waiting_ = 0, count_ = 0;
};

// The flops that one row costs a `Gram`, as those of a matrix product.
double gram_flops(Index nonzeros, Index span);

}  // namespace maxdet
