// Lets a long kernel end early.
#pragma once

#include <functional>

namespace maxdet {

// While it lives, the kernels of the thread that made it call `poll` every few milliseconds. If
// that throws, what they were writing is rubbish.
class Interruptible {
 public:
  explicit Interruptible(std::function<void()> poll);
  ~Interruptible();
  Interruptible(const Interruptible&) = delete;
  Interruptible& operator=(const Interruptible&) = delete;

  static constexpr double kFlopsBetweenPolls = 1e8;
  // A kernel says that it has done this much more work.
  static void progress(double flops);

 private:
  std::function<void()> poll_;
  Interruptible* outer_;
  double flops_ = 0;
};

}  // namespace maxdet
