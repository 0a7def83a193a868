// The best exact design: an exchange search finds it, and branch and bound proves it.
#pragma once

#include "exact/experiment.hpp"
#include "methods/options.hpp"

namespace maxdet::exact {

// Values are over that of the best weights.
struct Progress {
  double value = 0, bound = 1;
  Index nodes = 0;
};

struct Outcome {
  Vector counts;  // empty if none were found that are feasible and estimate K
  Progress progress;
  bool is_proved = false;  // that they are the best, or that there are none
  bool has_met_constraints = false;
};

// `weights` are the best that sum to the runs. Of `options`, the limits on time and memory and
// `interrupt` are used; the first search goes on beyond the time limit until it has a design.
// `report` is called about every millisecond.
Outcome best_counts(Experiment experiment, const Vector& weights, std::uint64_t seed,
                    const Options& options, const std::function<void(const Progress&)>& report);

}  // namespace maxdet::exact
