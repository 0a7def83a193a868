// A linear map from x to a symmetric matrix, in several kinds of storage.
#pragma once

#include "problem/rows.hpp"

namespace maxdet {

// Entries on or below the diagonal of sparse symmetric coefficients, sorted by variable.
struct Entries {
  Array<int> variable, row, column;
  Array<double> value;

  Index size() const { return value.size(); }

  // Calls visit(variable, begin, end) for each coefficient.
  template <class Visit>
  void for_each_coefficient(const Visit& visit) const {
    for (Index begin = 0, end = 0; begin < size(); begin = end) {
      while (end < size() && variable[end] == variable[begin]) ++end;
      visit(variable[begin], begin, end);
    }
  }
};

class EntriesBuilder {
 public:
  void add(int variable, int row, int column, double value);
  Entries finish();

 private:
  Indices variable_, row_, column_;
  std::vector<double> value_;
};

// x -> sum_k x[stack_variables[k]] stack[k] + entries(x) + V diag(mixing x) V', where `vectors`
// holds the columns of V. A map has a stack or vectors, but not both.
//
// With a frame L it has neither, and is x -> L entries(x) L'. That keeps a product such as H X H',
// or A X + X A' = [A I] [0 X; X 0] [A I]', in its factors.
struct MatrixMap {
  Index order = 0;
  Array<int> stack_variables;  // rising
  Array<double> stack;         // lower triangles, as in linalg/triangles.hpp
  Entries entries;
  Array<double> vectors;
  Rows mixing;
  Array<double> frame;  // the columns of L

  Index size() const { return order * order; }
  Index dimension() const { return triangle(order); }
  bool has_only_entries() const { return stack.empty() && mixing.count == 0 && frame.empty(); }
  // The order of the matrix that the entries belong to.
  Index inner_order() const { return frame.empty() ? order : frame.size() / order; }
  ConstMatrixView frame_columns() const { return {frame.data(), order, inner_order()}; }
  ConstMatrixView vector_columns() const { return {vectors.data(), order, mixing.count}; }
  const double* coefficient(Index k) const { return stack.data() + k * dimension(); }
  double flops() const;
  void write_coefficient(Index k, MatrixRef B) const;
  // out_i += |B_i|_F, or the sum of the norms of B_i's parts.
  void add_coefficient_norms(VectorRef out) const;

  void add_linear(ConstVectorRef x, VectorRef out, Entrywise f = {}) const;
  void add_adjoint(ConstVectorRef Z, VectorRef out, Entrywise f = {}) const;
  void list_variables(Indices& list) const;
  // The new coefficient must be diagonal.
  MatrixMap with_variable(int variable, ConstVectorRef coefficient) const;
};

// The lower triangles of whole matrices that lie one after another.
Array<double> packed_stack(const Array<double>& matrices, Index order);

}  // namespace maxdet
