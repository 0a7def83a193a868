// The core's entry point.
#pragma once

#include "methods/monitor.hpp"

namespace maxdet {

struct Summary {
  Verdict verdict;
  std::vector<IterationSummary> history;
  std::vector<const char*> paths;
};

// Throws std::bad_alloc, with the estimated need if it is known, for a problem that is too large.
Summary solve(const Problem& problem, const Options& options);

// The same, within a solve that has its threads and its monitor.
Verdict solve(const Problem& problem, const Options& options, Monitor& monitor);

}  // namespace maxdet
