// What the interior-point methods share while they work on one problem.
#pragma once

#include "methods/initialization.hpp"
#include "termination/residuals.hpp"
#include "termination/settling.hpp"

namespace maxdet {

// The best iterate so far.
class Incumbent {
 public:
  Incumbent(const Terms& terms, const Equilibration& units, double tol)
      : point(terms.problem), terms_(terms), units_(units), tol_(tol) {}

  // Returns true once there is no need to go on. An optimal point is polished for a few more
  // iterations, until it has settled, and G W = w I holds, about as well as everything else.
  bool offer(const Point& candidate, const Assessment& estimate);
  bool has_small_error() const { return error <= tol_; }
  bool is_optimal() const { return has_small_error() && unsettled <= settled_limit(tol_); }

  // Replaces the estimate `error` with the assessment on the blocks themselves, and returns whether
  // the point is optimal.
  bool confirm();

  Point point;
  double error = kInfinity, unsettled = 0;
  std::optional<Assessment> assessment;  // of `point`, once it is confirmed

 private:
  const Terms& terms_;
  const Equilibration& units_;
  double tol_, deviation_ = kInfinity, mu_ = kInfinity;
  int polished_ = 0;
};

// Tells when a point has gone so far from its start that the data are lost in its round-off.
class Divergence {
 public:
  Divergence(const Equilibration& units, const Point& start);
  bool has_diverged(const Point& point) const { return !(size(point) < limit_); }

 private:
  double size(const Point& point) const;

  const Equilibration& units_;
  double dual_scale_, limit_;
};

// Chooses the linear solver, and so tells what an iteration will cost. Throws TooLarge.
std::unique_ptr<KktSolver> plan_newton(const Problem& problem, const Options& options);

struct Context {
  // Takes the first iteration, unless the analysis can stand in for it. In the history, `system`
  // stands in for the name of the linear solver, if it is not null. `planned` is from
  // `plan_newton`, or null.
  Context(const Problem& data, const Options& settings, Monitor& solve_monitor,
          const char* first_phase, const char* system = nullptr,
          std::unique_ptr<KktSolver> planned = nullptr);

  // Whether the warm start is for `smoothing_newton`.
  bool can_smooth() const;
  // Takes the first iteration now, if it was left out. Then `start` has its points.
  void complete_start();

  void record(const Assessment& assessment, double t, double step, double decrement = kNaN);
  double primal_residual(const Vector& x) const;

  const Problem& problem;
  const Options& options;
  Monitor& monitor;
  const char* phase;
  const char* const label;
  bool is_boxed = false;              // whether x is known to stay within bounds
  std::unique_ptr<KktSolver> solver;  // first, since it refuses a problem that is too large
  KktSolver& kkt = *solver;
  Initialization start;
  const Equilibration& units = start.units;
  const Terms terms;
  const ResidualMeter meter;
  Incumbent best;
};

// The caller's limits with another tolerance and no starting point, for a problem of our own.
Options inner_options(const Options& options, double tol);

}  // namespace maxdet
