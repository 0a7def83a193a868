#include "methods/monitor.hpp"

#include <algorithm>
#include <cstring>

namespace maxdet {
namespace {

constexpr std::size_t kUsualIterations = 256, kUsualPaths = 16;

}  // namespace

Monitor::Monitor(const Options& options) : options_(options) {
  history.reserve(kUsualIterations);
  paths.reserve(kUsualPaths);
}

double Monitor::elapsed() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

void Monitor::admit() const {
  if (is_stopped_ || (options_.interrupt && options_.interrupt())) throw Halt(Status::kStopped);
  if (length(history) >= options_.max_iterations) throw Halt(Status::kIterationLimit);
  if (elapsed() >= options_.time_limit) throw Halt(Status::kTimeLimit);
}

Interruptible Monitor::watch() const {
  return Interruptible([this] {
    if (elapsed() >= options_.time_limit) throw Halt(Status::kTimeLimit);
    if (options_.interrupt && options_.interrupt()) throw Halt(Status::kStopped);
  });
}

void Monitor::record(IterationSummary iteration) {
  iteration.iteration = static_cast<int>(history.size()) + 1;
  iteration.time = elapsed();
  history.push_back(iteration);
  is_stopped_ = options_.callback && options_.callback(iteration);
  if (is_stopped_) throw Halt(Status::kStopped);
}

void Monitor::note(const char* path) {
  const auto is_same = [path](const char* other) { return std::strcmp(path, other) == 0; };
  if (std::none_of(paths.begin(), paths.end(), is_same)) paths.push_back(path);
}

Verdict halted_at_start(const Problem& problem, const Options& options, const Halt& halt) {
  Point point(problem);
  if (options.x0) point.x = *options.x0;
  return check_termination(problem, propose_optimum(std::move(point), halt.status), options.tol);
}

}  // namespace maxdet
