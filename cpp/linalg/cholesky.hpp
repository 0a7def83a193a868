// Cholesky factors and triangular systems, as recursions on `multiply`.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// Replaces a symmetric matrix, given by its lower triangle, with L, zeros included. Returns false
// if it is not positive definite.
bool cholesky(MatrixRef A);

// Factors a semidefinite matrix. An unknown whose pivot is not above its floor is dropped: every
// solve sets it to zero and ignores its equation. Returns how many were. Leaves rubbish above L.
Index cholesky_dropping(MatrixRef A, ConstVectorRef floors);
bool is_dropped(double diagonal_of_L);

// B = B L^-T.
void solve_rows(ConstMatrixRef L, MatrixRef B);
void solve_lower(ConstMatrixRef L, VectorRef x);
void solve_upper(ConstMatrixRef L, VectorRef x);  // with L'
void solve_factored(ConstMatrixRef L, VectorRef x);

// L = L^-1, zeros included.
void invert_lower(MatrixRef L);
// inverse = (L L')^-1, given L^-1.
void inverse_from(ConstMatrixRef inverse_factor, MatrixRef inverse);
// log det L L'.
double log_det_from(ConstMatrixRef L);

}  // namespace maxdet
