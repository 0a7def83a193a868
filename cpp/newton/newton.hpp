// The Newton equations that every method shares:
//
//   dS = primal + sum_i dx_i B_i,    tr(B_i dZ) + (A'dy)_i = dual_i,    A dx = equality,
//
// and each block's own equation (blocks/block.hpp).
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

struct Aim {
  double mu = 0;
  bool corrected = false;
  double share = 1;     // of the residuals, which a full step removes
  bool refined = true;  // a predictor need not be
};

class TooLarge : public std::bad_alloc {
 public:
  TooLarge(double need, double limit);
  const char* what() const noexcept override { return message_.c_str(); }

 private:
  std::string message_;
};

class Newton {
 public:
  struct Options {
    Scaling scaling = Scaling::kCheapest;
    bool uses_structure = true;
    double memory_limit = kInfinity;
  };

  // Chooses the cheapest way to solve the system. Throws TooLarge before it allocates much.
  Newton(const Problem& problem, const Options& options);

  // Each returns false if the point is not interior.
  bool scale(const Point& point);
  bool scale_central(Point& point, double mu);
  void factor() { system().factor(); }
  // Factors at a well-conditioned scaling, and from then on leaves out what is dependent.
  void factor_first();

  // Returns the largest ratio of an error left to its allowance; zero if not `refined`.
  double solve(const Aim& aim, const Residuals& residuals, Point& direction);
  Rates rates() const;  // of the last direction
  // The reduced system alone.
  void solve_reduced(VectorRef x, VectorRef y) { system().solve(x, y); }

  // Moves one rung up the ladder: structured, dense, least squares. Returns false at the top, or
  // if the next rung costs too much. The caller then scales and factors again.
  bool fall_back();
  // For a new start, where Cholesky will do again.
  void leave_least_squares();

  const char* name() { return system().name(); }
  double flops() const { return flops_; }

 private:
  System& system() { return structured_ ? *structured_ : *dense_; }
  void rescale_large_blocks(Scaling scaling);
  template <class Task>
  void for_each_block(const Task& task) const;
  double measure_errors(const Aim& aim, const Residuals& residuals, const Point& direction);
  void correct(double sign, Point& direction);

  const Problem& problem_;
  double spare_memory_;
  Blocks blocks_;
  bool may_cheapen_ = false;  // at the first `scale`; the first factorization may need roots
  std::unique_ptr<DenseSystem> dense_;
  std::unique_ptr<System> structured_;
  double flops_ = 0, shared_block_flops_ = 0;
  Vector change_, error_x_, error_y_, step_x_, step_y_;
  mutable std::vector<Rates> block_rates_;
};

}  // namespace maxdet
