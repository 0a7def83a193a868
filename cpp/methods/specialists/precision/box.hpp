// One family holds the graphical lasso, patterns of zeros, signs and completions:
//
//   maximize log det W  subject to  lower <= W <= upper, entry by entry.
//
// Its dual, in X = W^-1, is to minimize sum_pq max(lower_pq X_pq, upper_pq X_pq) - log det X. So
// X_pq is positive only where W_pq is at its upper bound, and negative only at its lower one.
#pragma once

#include "methods/monitor.hpp"

namespace maxdet {

// The bounds may be infinite, but the upper ones on the diagonal are finite and positive.
struct Box {
  Matrix lower, upper;

  Index order() const { return lower.rows(); }
  // Whether each entry of W is either given or free, so that the dual is smooth on a pattern.
  bool is_pattern() const;
  // The W_pq that is complementary to X_pq, and otherwise the nearest to `inverse`.
  double complement(Index p, Index q, double X, double inverse) const {
    if (X != 0) return X > 0 ? upper(p, q) : lower(p, q);
    return std::clamp(inverse, lower(p, q), upper(p, q));
  }
};

// X, and the W in the box that is complementary to it.
struct InversePair {
  Matrix X, W;
  bool is_final = false;  // whether it is as accurate as round-off allows
};

// Improves the pair, which may be empty, until X W - I is within the tolerance and the gap of
// `weight` times the objective is too. Returns false if it fails. At a Halt the pair is the last
// one.
bool solve_box(const Box& box, double weight, double tol, Monitor& monitor, InversePair& pair);

// The components of a box are independent, so their k-th steps together are one iteration. The
// first component to get that far records it.
class ComponentMonitor {
 public:
  ComponentMonitor(Monitor& whole, Index recorded) : whole_(whole), recorded_(recorded) {}

  void admit() const {
    if (steps_ >= recorded_) whole_.admit();
  }
  void record(const IterationSummary& iteration) {
    if (steps_++ >= recorded_) whole_.record(iteration);
  }
  void note(const char* path) { whole_.note(path); }

 private:
  Monitor& whole_;
  Index recorded_, steps_ = 0;
};

// For a pattern: the optimal X, if the graph is chordal. It is empty if some clique is not positive
// definite, so that there is no optimum.
std::optional<Matrix> chordal_optimum(const Box& box);

// An interior-point method on W, from a definite `start` in the box. It costs more than the
// others, but does not mind how nearly singular W is. Returns false if it fails.
bool solve_from_interior(const Box& box, const Matrix& start, ComponentMonitor& monitor,
                         InversePair& pair);

struct DefiniteStart {
  Matrix W;  // in the box; empty if none was found
  // The least fraction of a variable's variance that the earlier ones leave unexplained.
  double least_pivot = 0;
  bool is_warm = false;  // whether it comes from the earlier pair, which may be empty

  // Whether the descent is likely to be faster than the interior-point method.
  bool suits_descent() const;
};
DefiniteStart definite_start(const Box& box, const InversePair& earlier);

// Newton's method on the entries of X that are not zero or should not be, keeping their signs. The
// system W D W = -gradient is solved by conjugate gradients, preconditioned by D -> X D X.
class FreeSetNewton {
 public:
  explicit FreeSetNewton(const Box& box);

  // Returns false if X is not positive definite, or has a sign that the box forbids.
  bool move_to(const Matrix& X);
  // Returns the length of the step, which is zero if none helps.
  double step();
  // Replaces C with the change in the optimal X when the box moves by -C.
  void respond(Matrix& C);

  const Matrix& X() const { return X_; }
  double objective() const { return objective_; }
  // The norm of X W - I for the W below; its square is twice the gap.
  double decrement() const { return decrement_; }
  void write(InversePair& pair) const;

 private:
  // Over the free entries of the lower triangle, by columns.
  using Values = Eigen::VectorBlock<Vector>;
  Values values(Vector& storage) const { return storage.head(count_); }
  template <class Visit>
  void for_each_free(const Visit& visit) const {
    for (Index q = 0; q < X_.cols(); ++q) {
      for (int at = starts_[q]; at < starts_[q + 1]; ++at) visit(at, rows_[at], q);
    }
  }

  double objective_at(const Matrix& X);
  void choose_free_set();
  void sandwich(const Matrix& M, Vector& in, Vector& out);
  void precondition(Vector& in, Vector& out);
  double inner(Vector& a, Vector& b);
  // From `residual_` to `direction_`. Returns false if the residual does not fall by this factor.
  bool conjugate_gradients(double reduction);

  const Box& box_;
  Matrix X_, W_, trial_, L_, half_;
  Indices starts_, rows_;
  Index count_ = 0;
  Vector gradient_, signs_, multiplicity_, direction_, residual_, preconditioned_, search_, image_;
  // The free set by whole columns: each entry's row, and its place among the values.
  Indices column_starts_, column_rows_, column_places_;
  double objective_ = kInfinity, decrement_ = kInfinity;
  int failures_ = 0;  // of conjugate gradients
};

}  // namespace maxdet
