// Matrix products. Unlike Eigen's own they allocate nothing, run on the solve's threads, skip the
// zeros of triangular factors, and have little overhead at order ten.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// A read-only matrix with any strides: a matrix, a view, a block, or the transpose of one.
struct Operand {
  template <class Derived>
  Operand(const Eigen::DenseBase<Derived>& matrix)
      : data(matrix.derived().data()),
        rows(matrix.rows()),
        columns(matrix.cols()),
        down(matrix.derived().rowStride()),
        across(matrix.derived().colStride()) {}

  const double* at(Index row, Index column) const { return data + row * down + column * across; }

  const double* data;
  Index rows, columns, down, across;
};

// What is known of a product. A triangular factor must hold its zeros.
enum Shape : unsigned {
  kGeneral = 0,
  kLowerResult = 1,  // only C's lower triangle is wanted; entries above it may change too
  kLowerLeft = 2,
  kUpperLeft = 4,
  kLowerRight = 8,
  kUpperRight = 16,
};

// C = factor A B.
void multiply(MatrixRef C, const Operand& A, const Operand& B, unsigned shape = kGeneral,
              double factor = 1);
// C += factor A B.
void add_product(MatrixRef C, const Operand& A, const Operand& B, unsigned shape = kGeneral,
                 double factor = 1);

// C = R A R' for a symmetric A. `shape` may say kLowerLeft or kUpperLeft of R.
void congruence(MatrixRef C, const Operand& R, const Operand& A, unsigned shape = kGeneral);

void transpose(ConstMatrixRef from, MatrixRef to);
// Copies the lower triangle to the upper.
void mirror(MatrixRef A);
// C += factor (A + A') / 2.
void add_symmetric_part(MatrixRef C, ConstMatrixRef A, double factor);

}  // namespace maxdet
