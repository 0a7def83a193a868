// What goes into a solve.
#pragma once

#include <functional>
#include <optional>

#include "problem/problem.hpp"

namespace maxdet {

enum class Method { kAuto, kPrimalDual, kLongStep, kFixedReduction, kSplitting };
inline constexpr Method kMethods[] = {Method::kAuto, Method::kPrimalDual, Method::kLongStep,
                                      Method::kFixedReduction, Method::kSplitting};

inline bool follows_paper(Method method) {
  return method == Method::kLongStep || method == Method::kFixedReduction;
}

inline const char* name_of(Method method) {
  constexpr const char* kNames[] = {"auto", "primal-dual", "long-step", "fixed-reduction",
                                    "splitting"};
  return kNames[static_cast<int>(method)];
}

// The state of a solve after one iteration.
struct IterationSummary {
  const char* phase = "";
  const char* system = "";
  double objective = kNaN, dual_objective = kNaN;
  double primal_residual = kNaN, dual_residual = kNaN;
  double t = kNaN, decrement = kNaN, step = kNaN;
  int iteration = 0;
  double time = 0;
};

class Analysis;

struct Options {
  Method method = Method::kAuto;
  double tol = 1e-8;
  double gamma = 0;  // zero for the default
  int max_iterations = 100000;
  double time_limit = kInfinity;
  int threads = 1;
  double memory_limit = kInfinity;
  std::optional<Vector> x0;
  std::optional<Point> warm_start;  // without S
  Analysis* analysis = nullptr;     // for the general methods to use and to leave
  // Stops the solve by returning true. Its exceptions pass through.
  std::function<bool(const IterationSummary&)> callback;
  // The same, but asked before each iteration, and every few milliseconds within a long iteration.
  std::function<bool()> interrupt;
};

}  // namespace maxdet
