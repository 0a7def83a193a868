// The entry point for the applications' commonest problem, which needs no presolve.
#pragma once

#include <cstdlib>

#include "driver/solve.hpp"

namespace maxdet {

// Minimize sum(x) - log det V diag(x) V' over x >= 0, for a V that is well conditioned.
class PlainDesign {
 public:
  // V must outlive it.
  explicit PlainDesign(ConstMatrixView V);

  // By the specialist alone, so nothing if that gives up.
  std::optional<Summary> solve(const Options& options) const;

  Problem problem;

 private:
  Vector ones_;
  std::unique_ptr<double, void (*)(void*)> zeros_{nullptr, std::free};
};

}  // namespace maxdet
