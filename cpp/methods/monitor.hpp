// Keeps a solve's history, and ends it at its limits.
#pragma once

#include <chrono>
#include <exception>

#include "methods/options.hpp"

namespace maxdet {

// Thrown to unwind a method. Whoever holds the best iterate catches it.
struct Halt : std::exception {
  explicit Halt(Status reason) : status(reason) {}
  Status status;
};

class Monitor {
 public:
  explicit Monitor(const Options& options);

  // Before each Newton system. Throws Halt at a limit.
  void admit() const;
  // After it. Throws Halt if the callback says so.
  void record(Record record);

  std::vector<Record> take_history() { return std::move(history_); }

 private:
  double elapsed() const;

  const Options& options_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::vector<Record> history_;
  bool is_stopped_ = false;
};

}  // namespace maxdet
