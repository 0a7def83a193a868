// Solvers of the reduced Newton system, at the blocks' present scaling:
//
//   H dx - A'dy = rx,    A dx = ry,    H = the sum of the blocks' terms.
//
// A solver may be inexact, since `KktSolver` refines its answers against the blocks themselves.
#pragma once

#include <memory>

#include "cones/scaling.hpp"
#include "linalg/threads.hpp"
#include "problem/problem.hpp"

namespace maxdet {

class LinearSolver {
 public:
  virtual ~LinearSolver() = default;

  virtual const char* name() const = 0;
  // Estimates for one factorization, the flops counted as those of a matrix product.
  virtual double flops() const = 0;
  virtual double bytes() const = 0;
  // Of one solve, which reads the factor twice.
  virtual double solve_flops() const { return kStreamCost * bytes() / sizeof(double); }

  // The first call allocates.
  virtual void factor() = 0;
  // Replaces rx with dx and ry with dy.
  virtual void solve(VectorRef x, VectorRef y) const = 0;
};

// A pivot at this fraction of its diagonal entry is round-off, and its unknown is dropped.
inline constexpr double kLostPivot = kEpsilon;
// The diagonal of H is raised by about its own round-off, so that a direction in which H is lost
// gets a short step and not an arbitrary one.
inline constexpr double kRegularization = 8 * kEpsilon;

// Factors a semidefinite matrix, dropping the pivots below this fraction of their diagonal entries.
Index factor_semidefinite(MatrixRef A, double fraction = kLostPivot);

// These return null where the problem lacks their structure, and may do so if they see early that
// they would cost more than `rival_flops`.

// Variables that touch few others are eliminated first, and blocks or rows that touch many but have
// few entries are kept as a term of low rank.
std::unique_ptr<LinearSolver> sparse_plus_low_rank(const Problem& problem, const Scalings& scalings,
                                                   double rival_flops);

// Each constraint touches few variables, or has few entries.
std::unique_ptr<LinearSolver> sparse(const Problem& problem, const Scalings& scalings,
                                     double rival_flops);

// One or two blocks are a free matrix variable, whose term inverts in closed form. There is one
// equation for each row and equality.
std::unique_ptr<LinearSolver> matrix_variable(const Problem& problem, const Scalings& scalings,
                                              double rival_flops);

}  // namespace maxdet
