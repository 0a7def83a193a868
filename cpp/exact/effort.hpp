// Counts the work of an exact design, and ends it at its time limit.
#pragma once

#include <chrono>

#include "methods/monitor.hpp"

namespace maxdet::exact {

// Work is shared out by estimated flops and not by the clock, so that a seed gives one answer.
class Effort {
 public:
  // `poll` is called about every millisecond, and its exceptions pass through.
  Effort(double time_limit, std::function<void()> poll)
      : time_limit_(time_limit), poll_(std::move(poll)) {}

  // Throws Halt at the time limit.
  void spend(double flops) {
    spent_ += flops + kFlopsOfCall;
    if (spent_ < next_poll_) return;
    next_poll_ = spent_ + kFlopsBetweenPolls;
    poll();
  }
  void poll() const {
    poll_();
    if (is_limited_ && seconds_left() <= 0) throw Halt(Status::kTimeLimit);
  }
  // Until this call there is no limit.
  void enforce_limit() { is_limited_ = true; }

  double spent() const { return spent_; }
  double seconds_left() const {
    return time_limit_ - std::chrono::duration<double>(Clock::now() - start_).count();
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double kFlopsOfCall = 3e3, kFlopsBetweenPolls = 3e6;

  double time_limit_, spent_ = 0, next_poll_ = 0;
  bool is_limited_ = false;
  std::function<void()> poll_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace maxdet::exact
