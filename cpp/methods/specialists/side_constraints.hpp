// The constraints that lie outside a specialist's family. It solves without them, and then holds
// those that are violated, if they are a few linear rows.
#pragma once

#include "methods/monitor.hpp"
#include "presolve/selection.hpp"

namespace maxdet {

// constant + a'x, which must be zero or not negative.
struct SideRow {
  const Rows* rows;
  Index row;
  double constant;
  Index place;  // of its dual in a flat vector, or -1 for an equality

  bool is_equality() const { return place < 0; }
  double& multiplier(Point& point) const { return is_equality() ? point.y[row] : point.Z[place]; }
  // Its value at x, and the size that a violation is held to.
  std::pair<double, double> at(const Vector& x) const;
};

class SideConstraints {
 public:
  // The specialist meets the constraints that are its own, and gives values to the variables that
  // are set. The others must have no cost.
  SideConstraints(const Problem& problem, Marks is_own, std::vector<bool> is_set);

  enum class Review { kMet, kHoldsMore, kBeyond };
  // Checks those that are not held. If they can be met, it completes x.
  Review review(Vector& x, const Options& options, Monitor& monitor);

  std::vector<SideRow> held;

 private:
  // Which constraints and equalities have a variable that is not set.
  Marks find_open() const;
  bool complete(Vector& x, const Marks& is_open, const Options& options, Monitor& monitor) const;

  const Problem& problem_;
  Marks is_own_;
  const std::vector<bool> is_set_;
};

}  // namespace maxdet
