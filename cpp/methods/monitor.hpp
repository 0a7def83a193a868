// Keeps a solve's history, and ends it at its limits.
#pragma once

#include <chrono>
#include <exception>

#include "linalg/interruption.hpp"
#include "methods/options.hpp"
#include "termination/status.hpp"

namespace maxdet {

// Thrown to unwind a method. Whoever holds the best iterate catches it.
struct Halt : std::exception {
  explicit Halt(Status reason) : status(reason) {}
  Status status;
};

// For a method that has no iterate yet: the caller's x0, or zero.
Verdict halted_at_start(const Problem& problem, const Options& options, const Halt& halt);

class Monitor {
 public:
  explicit Monitor(const Options& options);

  // Before each iteration. Throws Halt at a limit.
  void admit() const;
  // While this lives, a long kernel throws Halt at the time limit or on an interrupt.
  Interruptible watch() const;
  // After an iteration. Throws Halt if the callback says so.
  void record(IterationSummary iteration);
  // Names a method, reduction, linear solver or scaling that the solve uses.
  void note(const char* path);

  std::vector<IterationSummary> history;
  std::vector<const char*> paths;  // each once, in the order of their first use

 private:
  double elapsed() const;

  const Options& options_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  bool is_stopped_ = false;
};

}  // namespace maxdet
