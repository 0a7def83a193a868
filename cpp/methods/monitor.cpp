#include "methods/monitor.hpp"

namespace maxdet {
namespace {

constexpr std::size_t kUsualRecords = 256;

}  // namespace

Monitor::Monitor(const Options& options) : options_(options) { history_.reserve(kUsualRecords); }

double Monitor::elapsed() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

void Monitor::admit() const {
  if (is_stopped_) throw Halt(Status::kStopped);
  if (length(history_) >= options_.max_iterations) throw Halt(Status::kIterationLimit);
  if (elapsed() >= options_.time_limit) throw Halt(Status::kTimeLimit);
}

void Monitor::record(Record record) {
  record.iteration = static_cast<int>(history_.size()) + 1;
  record.time = elapsed();
  history_.push_back(record);
  is_stopped_ = options_.callback && options_.callback(record);
  if (is_stopped_) throw Halt(Status::kStopped);
}

}  // namespace maxdet
