#include "linalg/threads.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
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
constexpr std::size_t kLineBytes = 64;
// A task of fewer flops gains little, since moving its data between two cores' caches can take as
// long as its half of the work. So it does little to start the threads.
constexpr double kSureGain = 5e6, kWeightOfSmallTasks = 0.1;

}  // namespace

// A thread starts on the same share of every loop, so that passes over the same arrays find them in
// its own cache. Then it helps the others.
class Team::Workers {
 public:
  explicit Workers(int count) : shares_(1 + count) {
    threads_.reserve(count);
    try {
      for (int i = 1; i <= count; ++i) threads_.emplace_back([this, i] { serve(i); });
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
    has_failed_ = false;
    unfinished_ = count;
    for (Index i = 0, total = length(shares_); i < total; ++i) {
      shares_[i].assign((count * i + total - 1) / total, (count * (i + 1) + total - 1) / total);
    }
    {
      const std::scoped_lock lock(mutex_);
      ++round_;
    }
    wake_.notify_all();
    work(0);
    while (unfinished_ > 0) std::this_thread::yield();
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

 private:
  // One thread's consecutive tasks. Its owner claims from the front, and others from the back.
  class alignas(kLineBytes) Share {
   public:
    void assign(std::uint64_t begin, std::uint64_t end) { ends_ = begin << kBits | end; }

    // Returns -1 if none is left.
    Index claim(bool is_owner) {
      for (std::uint64_t ends = ends_;;) {
        const auto begin = static_cast<Index>(ends >> kBits), end = static_cast<Index>(ends % kOne);
        if (begin == end) return -1;
        if (ends_.compare_exchange_weak(ends, is_owner ? ends + kOne : ends - 1)) {
          return is_owner ? begin : end - 1;
        }
      }
    }

   private:
    static constexpr int kBits = 32;
    static constexpr std::uint64_t kOne = std::uint64_t{1} << kBits;
    std::atomic<std::uint64_t> ends_{0};
  };

  // A claim succeeds only within a round, so the task that is read after it is that round's.
  void work(Index own) {
    for (Index offset = 0; offset < length(shares_);) {
      const Index task = shares_[(own + offset) % length(shares_)].claim(offset == 0);
      if (task < 0) {
        ++offset;
        continue;
      }
      try {
        if (!has_failed_) task_(context_, task);
      } catch (...) {
        if (!has_failed_.exchange(true)) failure_ = std::current_exception();
      }
      --unfinished_;
    }
  }

  void serve(Index own) {
    const Interruptible abandons([this] {
      if (has_failed_) throw std::exception();
    });
    for (unsigned seen = 0; !closing_; work(own)) {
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

  std::vector<Share> shares_;
  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::atomic<unsigned> round_{0};
  std::atomic<bool> closing_{false}, has_failed_{false};
  std::atomic<Index> unfinished_{0};
  void (*task_)(const void*, Index) = nullptr;
  const void* context_ = nullptr;
  std::exception_ptr failure_;
};

Team::Team(int threads, double delay)
    : threads_(threads), delay_(delay), outer_(std::exchange(current_team, this)) {}

Team::~Team() { current_team = outer_; }

int Team::available(double flops) {
  if (!current_team) return 1;
  current_team->delay_ -= flops < kSureGain ? kWeightOfSmallTasks * flops : flops;
  return current_team->delay_ > 0 ? 1 : current_team->threads_;
}

void Team::run(Index count, void (*task)(const void*, Index), const void* context) {
  Team& team = *current_team;
  if (!team.workers_) team.workers_ = std::make_unique<Workers>(team.threads_ - 1);
  const Team alone(1);
  team.workers_->run(count, task, context);
}

}  // namespace maxdet
