// Mehrotra's predictor-corrector method, from an infeasible start.
#pragma once

#include <functional>

#include "methods/run.hpp"

namespace maxdet {

enum class Pace {
  // Removes the residuals as fast as it can.
  kEager,
  // Lets them fall with mu, and takes shorter steps. The iterates then stay bounded even if the
  // problem or its dual has no interior.
  kCareful,
};

// Sees each iterate, and returns true to end the run.
using Goal = std::function<bool(const Point&, const Assessment&)>;

// Moves the point until it meets the goal, and returns true, or until it makes no more progress.
bool primal_dual(Run& run, Point& point, Pace pace, const Goal& goal);
// The goal is an optimum, which `run.best` then holds.
bool primal_dual(Run& run, Point point, Pace pace);

}  // namespace maxdet
