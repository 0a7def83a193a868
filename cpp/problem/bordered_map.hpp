// The linear map x -> (border x, matrix(x)): a few numbers, and then a symmetric matrix.
#pragma once

#include "problem/matrix_map.hpp"

namespace maxdet {

struct BorderedMap {
  Rows border;
  MatrixMap matrix;

  double flops() const { return border.flops() + matrix.flops(); }

  void add_linear(ConstVectorRef x, VectorRef out, Entrywise f = {}) const {
    border.add_linear(x, out.head(border.count), f);
    matrix.add_linear(x, out.tail(matrix.size()), f);
  }
  void add_adjoint(ConstVectorRef z, VectorRef out, Entrywise f = {}) const {
    border.add_adjoint(z.head(border.count), out, f);
    matrix.add_adjoint(z.tail(matrix.size()), out, f);
  }
  void list_variables(Indices& list) const {
    border.list_variables(list);
    matrix.list_variables(list);
  }
  BorderedMap with_variable(int variable, ConstVectorRef coefficient) const {
    return {border.with_variable(variable, coefficient.head(border.count)),
            matrix.with_variable(variable, coefficient.tail(matrix.size()))};
  }
};

}  // namespace maxdet
