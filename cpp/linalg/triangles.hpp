// A symmetric matrix as its lower triangle, column after column.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// Where the diagonal entry of this column lies.
constexpr Index column_start(Index order, Index column) {
  return column * order - triangle(column - 1);
}

// The entries off the diagonal are multiplied by `off`.
void pack_lower(ConstMatrixRef A, double* packed, double off = 1);
// Adds to both triangles of a symmetric A.
void add_unpacked(const double* packed, MatrixRef A);

}  // namespace maxdet
