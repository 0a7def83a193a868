// Two methods for the graphical lasso,
//
//   minimize tr(S X) - log det X + sum_pq alpha_pq |X_pq|.
//
// Coordinate descent finds the zeros cheaply but converges slowly; Newton's method finishes.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

struct Lasso {
  Matrix S, alpha;
};

// Friedman, Hastie and Tibshirani's descent on the columns of W = X^-1, which stays dual feasible.
class ColumnDescent {
 public:
  explicit ColumnDescent(const Lasso& lasso);

  // Whether a positive definite W was found to start from.
  bool has_started() const { return has_started_; }
  // Returns the largest change in W, as a correlation.
  double sweep();
  // It need not be positive definite until the sweeps have nearly converged.
  void write_precision(Matrix& X) const;

 private:
  void regress(Index j, double accuracy);
  void descend(Index j, double accuracy);

  const Lasso& lasso_;
  Matrix W_, beta_;  // column j of the second regresses variable j on the others
  Vector fitted_, roots_;
  Indices active_;
  double change_ = 1;
  bool has_started_;
};

// Newton's method on the entries that are not zero or should not be, keeping their signs. The
// system W D W = -gradient is solved by conjugate gradients, preconditioned by D -> X D X.
class FreeSetNewton {
 public:
  explicit FreeSetNewton(const Lasso& lasso);

  // Returns false if X is not positive definite.
  bool move_to(const Matrix& X);
  // Returns the length of the step, which is zero if none helps.
  double step();

  const Matrix& X() const { return X_; }
  double objective() const { return objective_; }
  // The norm of X W - I for the dual point below; its square is twice the gap.
  double decrement() const { return decrement_; }
  // W - S for the dual feasible W that is complementary to X.
  double dual_offset(Index p, Index q) const;

 private:
  // Over the free entries of the lower triangle, by columns.
  using Values = Eigen::VectorBlock<Vector>;
  Values values(Vector& storage) const { return storage.head(count_); }

  double objective_at(const Matrix& X);
  void choose_free_set();
  void sandwich(const Matrix& M, Vector& in, Vector& out);
  double inner(Vector& a, Vector& b);
  void find_direction();

  const Lasso& lasso_;
  Matrix X_, W_, trial_, L_, half_;
  Indices starts_, rows_;
  Index count_ = 0;
  Vector gradient_, signs_, multiplicity_, direction_, residual_, preconditioned_, search_, image_;
  double objective_ = kInfinity, decrement_ = kInfinity;
};

}  // namespace maxdet
