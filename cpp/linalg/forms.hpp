// Passes over many vectors, the columns of V. Short ones are kept in registers.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// Calls task(order) with a constant, and returns true, if the order is from 1 to Most.
template <int Most, class Task>
bool with_small_order(Index order, const Task& task) {
  if constexpr (Most > 0) {
    if (order != Most) return with_small_order<Most - 1>(order, task);
    task(std::integral_constant<int, Most>());
  }
  return Most > 0;
}

// out_i = v_i' T v_i, for a lower triangular T that holds its zeros.
void quadratic_forms(ConstMatrixView T, ConstMatrixView V, double* out);
// out_i = v_i' v_i.
void squared_lengths(ConstMatrixView V, double* out);
// The lower triangle of C += V diag(weights) V'. Entries above it may change too.
void add_outer_products(MatrixView C, ConstMatrixView V, const double* weights);

}  // namespace maxdet
