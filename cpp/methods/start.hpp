// Starting points for the primal-dual method. They are interior, but need not be feasible.
#pragma once

#include "methods/run.hpp"

namespace maxdet {

// Two least-squares problems on one Newton system tell how large the blocks and the duals are.
class Start {
 public:
  // Also sets the judge's sizes, and finds what is dependent. `earlier` may be null; its S is not
  // read.
  Start(Run& run, const Point* earlier);

  // Multiples of the identity, `boldness` times as large as usual.
  Point cold(double boldness = 1) const;
  // The earlier point, moved inside as far as the data have changed.
  const std::optional<Point>& warm() const { return warm_; }
  // The central duals at x, if that is strictly feasible.
  std::optional<Point> at(const Vector& x) const;

  // The x that makes the blocks least, subject to the equalities.
  const Vector& x() const { return x_; }

 private:
  // Factors at the identity, and moves x to where the blocks, which S then holds, are least.
  void find_least_values(Point& point);
  // Moves x the least that meets the equalities, or to where it also makes `values` least.
  void project(Vector& x, const Vector* values);
  // The least change to the duals that meets the dual equations. It changes y in place.
  Vector dual_correction(Point& point);
  std::optional<Point> moved_inside(Point point);

  Run& run_;
  Vector x_;
  double primal_ = 1, dual_ = 1;  // the cold S and Z, in the problem's units
  std::optional<Point> warm_;
};

// Whether all blocks are positive definite, for flat values.
bool is_interior(const Problem& problem, const Vector& S);

}  // namespace maxdet
