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

  // Replaces the estimate `error` with the verdict on the blocks themselves, and returns whether
  // the point is optimal.
  bool confirm(Judge& judge);

  Point point;
  double error = kInfinity;
  std::optional<Assessment> verdict;

 private:
  double tol_, centrality_ = kInfinity;
  int polished_ = 0;
};

// Tells when a point has gone so far from its start that the data are lost in its round-off.
class Divergence {
 public:
  Divergence(const Units& units, const Point& start);
  bool has_come(const Point& point) const { return !(size(point) < limit_); }

 private:
  double size(const Point& point) const;

  const Units& units_;
  double dual_scale_, limit_;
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
  Units units;
  Judge judge;
  Residuals residuals;
  Incumbent best;
};

// The caller's limits with another tolerance and no starting point, for a problem of our own.
Options inner_options(const Options& options, double tol);

}  // namespace maxdet
