// The value of weights on some of the candidates, and how it changes with them.
#pragma once

#include "exact/effort.hpp"
#include "exact/experiment.hpp"

namespace maxdet::exact {

// M has the experiment's ridge. The merit is log value for D and A. E has no derivative, so its
// merit is the largest t + smoothing log det(M - t K K').
//
// With M = L L', or M - t K K' for E, each vector v has the images y = L^-1 v and x = U'y, where
// x'x is the derivative of the merit along v v'. U is a multiple of L^-1 K for A, of an orthonormal
// basis of that for D, and of the identity for E.
class Expansion {
 public:
  Expansion(const Experiment& experiment, Effort& effort);

  // Weights, gains and places below are those of these candidates.
  void choose(const Indices& candidates);
  // Returns the merit.
  double evaluate(const Vector& weights);
  double value() const { return value_; }
  // At the last weights. The members below need it.
  void differentiate();

  const Vector& gains() const { return gains_; }
  // For all n, value(n) <= height + slope gains'(n - weights).
  double height() const { return height_; }
  double slope() const { return is_smooth() ? value_ : 1; }
  // Minus the merit's Hessian, for some places.
  void write_curvature(const Indices& places, MatrixRef H) const;
  // For each place, a score that is positive if moving a run there from `giver` raises the merit.
  // Where the candidates have groups of vectors, it is only a guide.
  void write_scores(Index giver, Vector& scores) const;
  bool has_groups() const { return starts_.back() > length(chosen_); }
  bool is_smooth() const { return experiment_.criterion != Criterion::kE; }

  double smoothing = 1;

 private:
  void solve_for_contrasts();
  double smoothed_merit();
  // The number of columns of Y_ before those that are a multiple of X; all of them for A.
  Index nuisance() const;
  void sum_groups(const Vector& by_row, Vector& sums) const;

  const Experiment& experiment_;
  Effort& effort_;
  Indices chosen_, starts_;
  Matrix rows_, Y_, X_;                   // a row for each v, y and Q'y
  Matrix room_, M_, L_, Q_;               // Q = L^-1 K
  Vector leverages_, row_gains_, gains_;  // y'y, x'x, and the sum of x'x over each candidate
  double value_ = 0, height_ = 0, shift_ = 0;
};

}  // namespace maxdet::exact
