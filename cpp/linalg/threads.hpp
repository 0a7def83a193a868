// Threads that belong to one solve. They start once it proves large, and end with it, so that a
// small solve has none and a `fork` finds none.
#pragma once

#include <algorithm>
#include <memory>

#include "linalg/types.hpp"

namespace maxdet {

// While it lives, `parallel_for` on the thread that made it may use this many threads.
class Team {
 public:
  explicit Team(int threads);
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  // How many threads would share this much work; one inside a task.
  static int width(double flops) { return flops < kWorthSharing ? 1 : available(flops); }
  static void run(Index count, void (*task)(const void*, Index), const void* context);

 private:
  // About 30 microseconds of a matrix product, against a few to hand work over.
  static constexpr double kWorthSharing = 1e6;
  // The threads start only after this much work that they could have shared: a few milliseconds.
  static constexpr double kWorthStarting = 2e8;
  static int available(double flops);

  class Workers;
  int threads_;
  double offered_ = 0;
  Team* outer_;
  std::unique_ptr<Workers> workers_;
};

// What one pass over a number in memory costs, in flops of a matrix product.
inline constexpr double kStreamCost = 16;

// Calls task(0), ..., task(count - 1). They must write to different places, and then the result
// does not depend on the number of threads.
template <class Task>
void parallel_for(Index count, double flops, const Task& task) {
  if (count < 2 || Team::width(flops) == 1) {
    for (Index i = 0; i < count; ++i) task(i);
    return;
  }
  Team::run(
      count, [](const void* context, Index i) { (*static_cast<const Task*>(context))(i); }, &task);
}

// Calls task(first, size) on consecutive runs of at most `run` that cover [0, count).
template <class Task>
void parallel_runs(Index count, Index run, double flops, const Task& task) {
  parallel_for((count + run - 1) / run, flops,
               [&](Index i) { task(i * run, std::min(run, count - i * run)); });
}

}  // namespace maxdet
