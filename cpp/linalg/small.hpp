// Kernels for square matrices of a small order, at which a general loop spends most of its time on
// its own bounds. The functions of product.hpp, cholesky.hpp and spectrum.hpp call them.
#pragma once

#include "linalg/product.hpp"

namespace maxdet::small {

inline constexpr Index kMaxOrder = 12;

constexpr bool takes(Index order) { return order >= 1 && order <= kMaxOrder; }
inline bool takes(const Operand& A) { return A.rows == A.columns && takes(A.rows); }

// C = factor A B, all of it.
void multiply(MatrixRef& C, const Operand& A, const Operand& B, double factor);
void congruence(MatrixRef& C, const Operand& R, const Operand& A);
void mirror(MatrixRef& A);
// Returns false, with A as it was, unless each pivot is finite and above its floor, which is zero
// if `floors` is null.
bool cholesky(MatrixRef& A, const double* floors);

}  // namespace maxdet::small
