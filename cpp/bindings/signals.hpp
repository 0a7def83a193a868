// Lets Python look for Ctrl-C while the core works without the GIL.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>

namespace maxdet::bindings {

// Raises KeyboardInterrupt, or whatever else a signal's handler raises.
class SignalPoll {
 public:
  bool operator()() {
    const auto now = std::chrono::steady_clock::now();
    if (now - polled_ < kBetweenPolls) return false;
    polled_ = now;
    const pybind11::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
    return false;
  }

 private:
  // Taking the GIL can mean waiting for another thread, so signals are not checked more often.
  static constexpr std::chrono::milliseconds kBetweenPolls{20};

  std::chrono::steady_clock::time_point polled_ = std::chrono::steady_clock::now();
};

}  // namespace maxdet::bindings
