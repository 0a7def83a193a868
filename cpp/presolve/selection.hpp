// A problem under some of its constraints and equalities.
#pragma once

#include "presolve/reduction.hpp"

namespace maxdet {

// A mark for each constraint of all blocks, and then for each equality.
using Marks = std::vector<bool>;

// `restore` leaves the duals of the others at zero, which is right if its x meets them.
class Selection final : public Reduction {
 public:
  Selection(const Problem& whole, const Marks& is_kept);

  Point reduce(const Point& whole) const override;
  Point restore(const Point& part) const override;
  const char* name() const override { return "lazy constraints"; }

 private:
  struct Run {
    Index here, there, size;  // in the two flat vectors
  };

  const Problem& whole_;
  std::vector<Run> runs_;
  Indices equalities_;
};

}  // namespace maxdet
