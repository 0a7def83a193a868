// What goes into a solve, and what comes out.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "problem/problem.hpp"

namespace maxdet {

enum class Method {
  kAuto,
  kPrimalDual,
  kLongStep,
  kFixedReduction,
  kPlain,  // primal-dual on the dense system and the data as given, to test the other ways against
};

inline bool follows_paper(Method method) {
  return method == Method::kLongStep || method == Method::kFixedReduction;
}

enum class Status {
  kOptimal,
  kNearOptimal,
  kInfeasible,
  kUnbounded,
  kIterationLimit,
  kTimeLimit,
  kStopped,
  kStalled,
};

// Whether the run ended because it was told to.
inline bool is_halt(Status status) {
  return status == Status::kIterationLimit || status == Status::kTimeLimit ||
         status == Status::kStopped;
}

inline constexpr double kNearTolerance = 1e-5;

// The state of a run at one Newton system.
struct Record {
  const char* phase = "";
  const char* system = "";
  double objective = kNaN, dual_objective = kNaN;
  double primal_residual = kNaN, dual_residual = kNaN;
  double t = kNaN, decrement = kNaN, step = kNaN;
  int iteration = 0;
  double time = 0;
};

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
  // Stops the run by returning true. Its exceptions pass through.
  std::function<bool(const Record&)> callback;
};

struct Outcome {
  Status status = Status::kStalled;
  std::string message;
  double objective = kInfinity, dual_objective = -kInfinity;
  Vector x, y, Z;    // y and Z are the certificate of infeasibility, if that is the status
  Vector direction;  // the certificate of unboundedness
  std::vector<Record> history;
};

}  // namespace maxdet
