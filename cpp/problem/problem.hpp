// A problem's data, as views of the caller's arrays or as arrays of its own:
//
//   minimize c'x - sum_j w_j log det G_j(x)  subject to  G_j(x) > 0, F_k(x) >= 0, A x = b.
//
// The values of all blocks, and likewise their duals, lie one after another in a flat vector. A
// matrix is there in full, so that the dot product of two flat vectors is their trace product.
#pragma once

#include "problem/block.hpp"

namespace maxdet {

struct Problem {
  Array<double> c;
  std::vector<Block> blocks;
  Rows A;
  Array<double> b;
  double offset = 0;  // a constant of the objective, which a reduction may leave

  Index size = 0;         // of a flat vector
  Index constraints = 0;  // of all blocks
  Index degree_of_F = 0;

  Index variables() const { return c.size(); }
  Index equalities() const { return b.size(); }
  void add(Block block);
  // The least and the largest weight; infinity and zero if G is empty.
  std::pair<double, double> weight_range() const;

  // flat += sum_i x_i f(B_i), and out_i += <f(B_i), flat> + (f(A)'y)_i.
  void add_linear(ConstVectorRef x, VectorRef flat, Entrywise f = {}) const;
  void add_adjoint(ConstVectorRef flat, ConstVectorRef y, VectorRef out, Entrywise f = {}) const;
  // The blocks at zero, and at x.
  void write_constants(VectorRef flat) const;
  void evaluate(ConstVectorRef x, VectorRef flat) const;

  // Calls visit(block, constraint, start, size), both counted over all blocks.
  template <class Visit>
  void for_each_constraint(const Visit& visit) const {
    for (const Block& block : blocks) {
      block.for_each_constraint([&](Index i, Index start, Index own_size) {
        visit(block, block.first_constraint + i, block.offset + start, own_size);
      });
    }
  }
};

// A primal-dual point or direction. S stands for the blocks' values and Z holds their duals, W
// included; both are flat.
struct Point {
  Point() = default;
  explicit Point(const Problem& problem);
  // Without S.
  Point(Vector primal, Vector multipliers, Vector duals)
      : x(std::move(primal)), y(std::move(multipliers)), Z(std::move(duals)) {}

  Vector x, y, S, Z;
};

}  // namespace maxdet
