// The step in x: minimize c'x + |blocks(x) / units - target|^2 / 2 subject to A x = b.
#pragma once

#include "newton/kkt_solver.hpp"

namespace maxdet {

class Projector {
 public:
  // Throws TooLarge.
  Projector(const Problem& problem, double memory_limit);

  // The units are flat, as `Equilibration::entry` is.
  void factor(const Vector& units);
  // Moves x and y to the minimum, and `values`, the blocks at x over their units, with them.
  void project(const Vector& units, const Vector& target, Point& point, Vector& values);

  KktSolver& solver() { return kkt_; }

 private:
  const Problem& problem_;
  // The normal equations are the Newton system of this problem at a diagonal scaling. In it, each
  // entry of a sparse block is a row of its own, so that the linear solver sees the sparsity.
  std::vector<Indices> places_;  // of each such block's rows, in the original's flat vector
  const Problem by_entries_;
  KktSolver kkt_;
  Vector dx_, dy_;
};

}  // namespace maxdet
