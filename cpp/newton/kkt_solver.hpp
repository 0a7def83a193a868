// The Newton equations that every method shares:
//
//   dS = primal + sum_i dx_i B_i,    tr(B_i dZ) + (A'dy)_i = dual_i,    A dx = equality,
//
// and each block's own equation (cones/scaling.hpp).
#pragma once

#include <new>
#include <string>

#include "newton/dense.hpp"

namespace maxdet {

struct Residuals {
  explicit Residuals(const Problem& problem);

  Vector primal;    // the blocks at x, less S
  Vector dual;      // c - tr(B_i Z) - A'y
  Vector equality;  // b - A x
  // The errors that a direction may leave in the last two.
  Vector dual_allowance, equality_allowance;
  bool has_primal = false;  // whether `primal` is not zero
};

// A direction whose errors are this many allowances calls for a better factorization.
inline constexpr double kTooInexact = 30;

// What a direction is to achieve.
struct Target {
  double mu = 0;
  bool corrected = false;
  double fraction = 1;  // of the residuals, which a full step removes
  bool refined = true;  // a predictor need not be
};

class TooLarge : public std::bad_alloc {
 public:
  TooLarge(double need, double limit);
  const char* what() const noexcept override { return message_.c_str(); }

 private:
  std::string message_;
};

class KktSolver {
 public:
  struct Options {
    ScalingChoice scaling = ScalingChoice::kCheapest;
    double memory_limit = kInfinity;
  };

  // Chooses the cheapest linear solver. Throws TooLarge before it allocates much.
  KktSolver(const Problem& problem, const Options& options);

  // Each returns false if the point is not interior.
  bool update_scaling(const Point& point);
  bool update_central_scaling(Point& point, double mu);
  bool update_split_scaling(Point& point, const Vector& units, double mu, bool after_step);
  void factor();
  // Scales and factors at a well-conditioned point, and from then on leaves out what is dependent.
  void factor_first(const Point& point);
  // Whether that must still come before any other factorization. The dense solver can do without.
  bool awaits_first_factor() const { return structured_ && !has_factored_first_; }

  // Returns the largest ratio of an error left to its allowance; zero if not `refined`.
  double solve(const Target& target, const Residuals& residuals, Point& direction);
  StepLengths step_lengths() const;  // along the last direction
  void bend(const StepLengths& steps, const Negligible& units, Point& point) const;
  // The reduced system alone.
  void solve_reduced(VectorRef x, VectorRef y) { solver().solve(x, y); }

  // Moves one rung up the ladder: structured, dense, least squares. Returns false at the top, or
  // if the next rung costs too much. The caller then scales and factors again.
  bool fall_back();
  // For a new start, where Cholesky will do again.
  void leave_least_squares();

  bool has_fallen_back() const { return has_fallen_back_; }

  const char* name() { return solver().name(); }
  // Of an iteration, and of one `solve_reduced`.
  double flops() const { return flops_; }
  double solve_flops() { return solver().solve_flops(); }
  bool uses_cheaper_scaling() const { return uses_cheaper_scaling_; }

 private:
  LinearSolver& solver() { return structured_ ? *structured_ : *dense_; }
  void choose_scalings(ScalingChoice choice);
  template <class Task>
  void for_each_block(const Task& task) const;
  template <class Test>
  bool all_blocks(const Test& test);
  // The errors (in_x, in_y) of a direction, and the largest ratio of one to its allowance.
  double measure_errors(const Target& target, const Residuals& residuals, const Point& direction,
                        Vector& in_x, Vector& in_y) const;
  void correct(const Vector& dx, const Vector& dy, Point& direction);

  const Problem& problem_;
  double spare_memory_;
  Scalings scalings_;
  bool uses_cheaper_scaling_ = false, has_factored_first_ = false, has_fallen_back_ = false;
  std::unique_ptr<DenseSolver> dense_;
  std::unique_ptr<LinearSolver> structured_;
  double factorizations_ = 0;  // since the first
  double flops_ = 0, shared_block_flops_ = 0;
  Vector change_, error_x_, error_y_, step_x_, step_y_;  // workspace
  mutable std::vector<StepLengths> block_steps_;
};

}  // namespace maxdet
