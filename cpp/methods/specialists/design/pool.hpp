// The D-optimal design on a few vectors: minimize sum(x) - log det M, with M = sum_i x_i v_i v_i'
// and x >= 0. At the optimum every variance v_i' M^-1 v_i is at most one, and one where x_i > 0.
#pragma once

#include "linalg/types.hpp"

namespace maxdet::design {

// The lower triangular T with v'T v = v'W v.
void write_form(ConstMatrixRef W, MatrixRef T);

// At most `count` of the candidates: the highest scorer in each run of them. Where neighbours in
// the list are neighbours in space, as on a grid, the highest of all would lie in one cluster.
Indices best_of_runs(const Indices& candidates, ConstVectorRef scores, Index count);

// A function that returns false has met an M that is singular to working precision, or would
// need more memory than the limit.
class Pool {
 public:
  // Takes the columns of V with these weights. All zeros ask for a first design.
  bool start(Matrix V, Vector weights);
  // Exchange steps that bring in vectors, and then one Newton step.
  bool improve(double aim, double memory_limit);

  // The weights sum to the order.
  const Vector& weights() const { return x_; }
  const Matrix& inverse() const { return inverse_; }
  double log_det() const { return log_det_; }
  // The most by which a variance misses its condition.
  double error() const { return error_; }
  double last_step() const { return step_; }

 private:
  bool span(Index stride);
  bool factor();
  void measure();
  void exchange(Indices entering);
  bool newton_step(const Indices& chosen, double aim);

  Matrix V_, root_, inverse_;  // M^-1 = root' root
  Vector x_, variances_, hessian_;
  double log_det_ = 0, error_ = kInfinity, step_ = kNaN;
};

}  // namespace maxdet::design
