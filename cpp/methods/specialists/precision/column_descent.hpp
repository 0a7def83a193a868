// Friedman, Hastie and Tibshirani's descent on the columns of W, which stays in the box. It is
// over-relaxed, and columns that hardly regress on one another move at once, on several threads.
#pragma once

#include "methods/specialists/precision/regression.hpp"

namespace maxdet {

class ColumnDescent {
 public:
  // From a definite W in the box, and the regressions of X unless that is empty. The steps are
  // inexact, in proportion to a `margin` of at most one, and can leave W indefinite.
  ColumnDescent(const Box& box, const Matrix& W, const Matrix& X, double margin);

  // Returns the norm of the change in W, as correlations. It is NaN if the descent has broken down.
  double sweep();
  // Returns the norm of X W - I. X need not be positive definite unless that is small.
  double write(InversePair& pair);

 private:
  // Consecutive columns, of which the first is the next to move.
  struct Lane {
    Index next, end;
    double largest_change = 0, squared_change = 0;  // that this move would make
  };

  double divide_into_lanes();
  void choose_independent();
  void propose(const Regression& regression, Lane& lane);
  void commit();
  auto proposal(const Lane& lane) { return proposals_.col(&lane - lanes_.data()); }
  double relaxation() const { return 2 * pace_ / (1 + pace_); }
  void adapt_relaxation(double rate);
  double residual(const Matrix& X);

  const Box& box_;
  const double margin_;
  Matrix W_, proposals_;  // padded
  Vector scale_;
  std::vector<SparseColumn> beta_;
  std::vector<Lane> lanes_;
  std::vector<Lane*> moving_;
  std::vector<char> is_moving_;
  double pace_ = 1;                                         // w / (2 - w), for the relaxation w
  double largest_change_ = kInfinity, change_ = kInfinity;  // in the last sweep
};

}  // namespace maxdet
