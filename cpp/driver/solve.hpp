// The core's entry point.
#pragma once

#include "methods/analysis.hpp"
#include "methods/monitor.hpp"

namespace maxdet {

struct Summary {
  Verdict verdict;
  std::vector<IterationSummary> history;
  std::vector<const char*> paths;
};

// Keeps a problem in its best storage, and its analysis, from one solve to the next.
class Solver {
 public:
  explicit Solver(Problem problem = {})
      : problem_(std::move(problem)), is_stored_(problem_.blocks.size()) {}

  // Takes c, A and b from the outline. Where a block is missing, the one in its place stays.
  void update(Problem outline, std::vector<std::optional<Block>> blocks);
  // Throws std::bad_alloc, with the estimated need if it is known, for a problem that is too large.
  Summary solve(Options options);

  const Problem& problem() const { return problem_; }

 private:
  Problem problem_;
  std::vector<bool> is_stored_;  // whether each block's storage has been chosen
  Analysis analysis_;
};

inline Summary solve(const Problem& problem, const Options& options) {
  return Solver(problem).solve(options);
}

// The same, within a solve that has its threads and its monitor.
Verdict solve(const Problem& problem, const Options& options, Monitor& monitor);

}  // namespace maxdet
