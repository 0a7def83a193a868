// The linear map x -> ((heads x)_i, X a_i) for many vectors a_i and one matrix X of variables.
#pragma once

#include "problem/rows.hpp"

namespace maxdet {

struct ImageMap {
  Rows heads;
  Array<double> vectors;  // the a_i, one after another
  Array<int> matrix;      // X[p][q] = x[matrix[p * width + q]]
  Index height = 0, width = 0;

  Index count() const { return heads.count; }
  double flops() const { return heads.flops() + vectors.size() * (kStreamCost + 2 * height); }
  ConstMatrixView vector_columns() const { return {vectors.data(), width, count()}; }

  // Calls visit(variable, coefficient) for one entry of the value. A variable may come twice.
  template <class Visit>
  void for_each(Index entry, const Visit& visit) const {
    const Index i = entry / (1 + height), p = entry % (1 + height);
    if (p == 0) return heads.for_each(i, visit);
    for (Index q = 0; q < width; ++q) visit(matrix[(p - 1) * width + q], vectors[i * width + q]);
  }

  void add_linear(ConstVectorRef x, VectorRef out, Entrywise f = {}) const;
  void add_adjoint(ConstVectorRef z, VectorRef out, Entrywise f = {}) const;
  void list_variables(Indices& list) const;
  // The new coefficient must be zero but in the heads.
  ImageMap with_variable(int variable, ConstVectorRef coefficient) const;
};

}  // namespace maxdet
