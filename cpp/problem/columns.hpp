// Many columns at once, with a function of each coefficient in its place.
#pragma once

#include "problem/entrywise.hpp"

namespace maxdet {

// Calls task(f) with f as a constant, so that an inner loop has no branch on it.
template <class Task>
void with_constant(Entrywise f, const Task& task) {
  using E = Entrywise;
  if (f == E::kValues) return task(std::integral_constant<E, E::kValues>());
  if (f == E::kMagnitudes) return task(std::integral_constant<E, E::kMagnitudes>());
  if (f == E::kSquares) return task(std::integral_constant<E, E::kSquares>());
  task(std::integral_constant<E, E::kPattern>());
}

// to += f(columns)'x.
void add_dots(Entrywise f, double* to, ConstMatrixView columns, const double* x);

}  // namespace maxdet
