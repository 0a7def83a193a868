// Mehrotra's predictor-corrector method, from an infeasible start.
#pragma once

#include <functional>

#include "methods/context.hpp"

namespace maxdet {

enum class StepRule {
  // Separate primal and dual steps, which remove the residuals as fast as they can.
  kSeparate,
  // Equal and shorter steps, with which the residuals fall as mu does. The iterates then stay
  // bounded even if the problem or its dual has no interior.
  kEqual,
};

// Sees each iterate, and returns true to end the method.
using Goal = std::function<bool(const Point&, const Assessment&)>;

// Moves the point until it meets the goal, and returns true, or until it makes no more progress.
bool primal_dual(Context& context, Point& point, StepRule rule, const Goal& goal);
// The goal is an optimum, which `context.best` then holds.
bool primal_dual(Context& context, Point point, StepRule rule);

}  // namespace maxdet
