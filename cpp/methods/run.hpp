// What the methods share while they work on one problem.
#pragma once

#include "methods/judge.hpp"
#include "methods/monitor.hpp"

namespace maxdet {

// The best iterate so far.
class Incumbent {
 public:
  Incumbent(const Problem& problem, double tol) : point(problem), tol_(tol) {}

  // Returns true once there is no need to go on. An optimal point is polished for a few more
  // iterations, until G W = w I holds about as well as everything else.
  bool offer(const Point& candidate, const Assessment& assessment, const Judge& judge);
  bool is_optimal() const { return error <= tol_; }

  Point point;
  double error = kInfinity;

 private:
  double tol_, centrality_ = kInfinity;
  int polished_ = 0;
};

struct Run {
  Run(const Problem& data, const Options& settings, Monitor& solve_monitor, const char* name);

  void record(const Assessment& assessment, double t, double step, double decrement = kNaN);

  const Problem& problem;
  const Options& options;
  Monitor& monitor;
  const char* phase;
  const char* label = nullptr;  // stands in for the name of the Newton system
  Newton newton;                // first, since it refuses a problem that is too large
  const Units units;
  Judge judge;
  Residuals residuals;
  Incumbent best;
};

// The caller's limits with another tolerance and no starting point, for a problem of our own.
Options inner_options(const Options& options, double tol);

}  // namespace maxdet
