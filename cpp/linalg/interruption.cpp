#include "linalg/interruption.hpp"

#include <utility>

namespace maxdet {
namespace {

thread_local Interruptible* innermost_scope = nullptr;

}  // namespace

Interruptible::Interruptible(std::function<void()> poll)
    : poll_(std::move(poll)), outer_(std::exchange(innermost_scope, this)) {}

Interruptible::~Interruptible() { innermost_scope = outer_; }

void Interruptible::progress(double flops) {
  Interruptible* scope = innermost_scope;
  if (!scope) return;
  scope->flops_ += flops;
  if (scope->flops_ < kFlopsBetweenPolls) return;
  scope->flops_ = 0;
  scope->poll_();
}

}  // namespace maxdet
