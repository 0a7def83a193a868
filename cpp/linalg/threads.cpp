#include "linalg/threads.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

namespace maxdet {
namespace {

thread_local Team* current_team = nullptr;

// Tasks come in bursts, and waking a sleeper takes longer than most gaps between them.
constexpr std::chrono::milliseconds kStayAwake(2);

}  // namespace

class Team::Workers {
 public:
  explicit Workers(int count) {
    threads_.reserve(count);
    try {
      for (int i = 0; i < count; ++i) threads_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads will do
    }
  }

  ~Workers() {
    {
      const std::scoped_lock lock(mutex_);
      closing_ = true;
      ++round_;
    }
    wake_.notify_all();
    for (std::thread& thread : threads_) thread.join();
  }

  void run(Index count, void (*task)(const void*, Index), const void* context) {
    task_ = task;
    context_ = context;
    count_ = count;
    has_failed_ = false;
    unfinished_ = count;
    unclaimed_ = count;
    {
      const std::scoped_lock lock(mutex_);
      ++round_;
    }
    wake_.notify_all();
    work();
    while (unfinished_ > 0) std::this_thread::yield();
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

 private:
  // A claim succeeds only within a round, so the task that is read after it is that round's.
  void work() {
    for (Index left = unclaimed_; left > 0; left = unclaimed_) {
      if (!unclaimed_.compare_exchange_weak(left, left - 1)) continue;
      try {
        if (!has_failed_) task_(context_, count_ - left);
      } catch (...) {
        if (!has_failed_.exchange(true)) failure_ = std::current_exception();
      }
      --unfinished_;
    }
  }

  void serve() {
    const Interruptible abandons([this] {
      if (has_failed_) throw std::exception();
    });
    for (unsigned seen = 0; !closing_; work()) {
      const auto bedtime = std::chrono::steady_clock::now() + kStayAwake;
      while (round_ == seen && std::chrono::steady_clock::now() < bedtime) {
        std::this_thread::yield();
      }
      if (round_ == seen) {
        std::unique_lock lock(mutex_);
        wake_.wait(lock, [&] { return round_ != seen; });
      }
      seen = round_;
    }
  }

  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::atomic<unsigned> round_{0};
  std::atomic<bool> closing_{false}, has_failed_{false};
  std::atomic<Index> unclaimed_{0}, unfinished_{0};
  void (*task_)(const void*, Index) = nullptr;
  const void* context_ = nullptr;
  Index count_ = 0;
  std::exception_ptr failure_;
};

Team::Team(int threads, double delay)
    : threads_(threads), delay_(delay), outer_(std::exchange(current_team, this)) {}

Team::~Team() { current_team = outer_; }

int Team::available(double flops) {
  if (!current_team) return 1;
  current_team->delay_ -= flops;
  return current_team->delay_ > 0 ? 1 : current_team->threads_;
}

void Team::run(Index count, void (*task)(const void*, Index), const void* context) {
  Team& team = *current_team;
  if (!team.workers_) team.workers_ = std::make_unique<Workers>(team.threads_ - 1);
  const Team alone(1);
  team.workers_->run(count, task, context);
}

}  // namespace maxdet
