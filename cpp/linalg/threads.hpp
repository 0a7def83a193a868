// Threads that belong to one solve. They start once it proves large, and end with it, so that a
// small solve has none and a `fork` finds none.
#pragma once

#include <algorithm>
#include <memory>

#include "linalg/interruption.hpp"
#include "linalg/types.hpp"

namespace maxdet {

// While it lives, `parallel_for` on the thread that made it may use this many threads.
class Team {
 public:
  // The threads start only after `delay` flops that they could have shared: a few milliseconds.
  explicit Team(int threads, double delay = 2e8);
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  // Whether any work has been shared.
  bool has_started() const { return workers_ != nullptr; }

  // How many threads would share this much work; one inside a task.
  static int width(double flops) { return flops < kWorthSharing ? 1 : available(flops); }
  static void run(Index count, void (*task)(const void*, Index), const void* context);

 private:
  // About 30 microseconds of a matrix product, against a few to hand work over.
  static constexpr double kWorthSharing = 1e6;
  static int available(double flops);

  class Workers;
  int threads_;
  double delay_;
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
    for (Index i = 0; i < count; ++i) {
      task(i);
      if (flops > Interruptible::kFlopsBetweenPolls) Interruptible::progress(flops / count);
    }
    return;
  }
  Team::run(
      count, [](const void* context, Index i) { (*static_cast<const Task*>(context))(i); }, &task);
}

// Calls task(first, size) on consecutive chunks of at most `chunk` that cover [0, count).
template <class Task>
void parallel_chunks(Index count, Index chunk, double flops, const Task& task) {
  parallel_for((count + chunk - 1) / chunk, flops,
               [&](Index i) { task(i * chunk, std::min(chunk, count - i * chunk)); });
}

}  // namespace maxdet
