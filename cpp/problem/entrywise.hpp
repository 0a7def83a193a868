// Products in which a function of each coefficient stands in for it.
#pragma once

#include "linalg/elementwise.hpp"
#include "linalg/packets.hpp"

namespace maxdet {

// The coefficient a itself, |a|, a^2, or 1 where a is not 0.
enum class Entrywise { kValues, kMagnitudes, kSquares, kPattern };

inline double mapped(Entrywise f, double a) {
  if (f == Entrywise::kValues) return a;
  if (f == Entrywise::kPattern) return a == 0 ? 0 : 1;
  return f == Entrywise::kSquares ? a * a : std::abs(a);
}

// Calls task(f) with f as a constant, so that an inner loop has no branch on it.
template <class Task>
void with_constant(Entrywise f, const Task& task) {
  using E = Entrywise;
  if (f == E::kValues) return task(std::integral_constant<E, E::kValues>());
  if (f == E::kMagnitudes) return task(std::integral_constant<E, E::kMagnitudes>());
  if (f == E::kSquares) return task(std::integral_constant<E, E::kSquares>());
  task(std::integral_constant<E, E::kPattern>());
}

// sum_i f(a_i) b_i.
double dot(Entrywise f, const double* a, const double* b, Index size);
// to += factor f(a).
void add_multiple(Entrywise f, double* to, double factor, const double* a, Index size);
// to += f(columns) factors, on the solve's threads, and to += f(columns)'x.
void add_combination(Entrywise f, double* to, ConstMatrixView columns, const double* factors);
void add_dots(Entrywise f, double* to, ConstMatrixView columns, const double* x);
// f(a), which is a itself or a copy in `scratch`.
ConstMatrixView mapped(Entrywise f, ConstMatrixView a, Scratch& scratch);

}  // namespace maxdet
