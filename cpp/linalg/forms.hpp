// Passes over many vectors, the columns of V. Short ones are kept in registers.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// out_i = v_i' T v_i, for a lower triangular T that holds its zeros.
void quadratic_forms(ConstMatrixView T, ConstMatrixView V, double* out);
// out_i = v_i' v_i.
void squared_lengths(ConstMatrixView V, double* out);
// The lower triangle of C += V diag(weights) V'. Entries above it may change too.
void add_outer_products(MatrixView C, ConstMatrixView V, const double* weights);

}  // namespace maxdet
