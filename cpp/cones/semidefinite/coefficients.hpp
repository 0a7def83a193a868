// The coefficients of a matrix block, in three kinds of storage. Each assembles tr(B_i P B_j Q) at
// its own cost, and writes R B_i R' as a row of J: the lower triangle by rows, with the entries
// off the diagonal times sqrt 2.
#pragma once

#include "cones/scaling.hpp"

namespace maxdet {

inline constexpr double kRootTwo = 1.4142135623730951;

// From the lower triangle of T.
void add_as_row(ConstMatrixRef T, MatrixRef J, Index row);

double dense_flops(double count, Index order);

// Whole matrices. They need a root.
class DenseCoefficients {
 public:
  explicit DenseCoefficients(const MatrixMap& map);

  void add_schur(const Metric& metric, Schur& schur) const;
  void add_scaled(const Metric& metric, MatrixRef J, const int* position) const;
  double flops() const;

 private:
  void add_one_scaled(const Metric& metric, Index i, MatrixRef J, Index row) const;

  const MatrixMap& map_;
  Vector batches_;  // the stack in batches, with half of each diagonal
};

class SparseCoefficients {
 public:
  SparseCoefficients(const Entries& entries, Index order);

  void add_schur(const Metric& metric, Schur& schur) const;
  // The terms between these and the dense coefficients of the same map.
  void add_cross_terms(const Metric& metric, const MatrixMap& map, Schur& schur) const;
  void add_scaled(const Matrix& R, MatrixRef J, const int* position) const;
  double flops() const;
  bool empty() const { return coefficients_.empty(); }

  // Calls visit(variable, tr(B T)) from the coefficient `first` on; both(p, q) is T_pq + T_qp.
  template <class Both, class Visit>
  void for_each_trace(const Both& both, const Visit& visit, Index first = 0) const {
    for (auto B = coefficients_.begin() + first; B != coefficients_.end(); ++B) {
      double sum = 0;
      for (int at = B->begin; at < B->end; ++at) {
        sum += pairs_[at].value * both(pairs_[at].p, pairs_[at].q);
      }
      visit(B->variable, sum);
    }
  }

 private:
  // The term value (e_p e_q' + e_q e_p').
  struct Pair {
    int p, q;
    double value;
  };
  struct Coefficient {
    int variable, begin, end;
    int first_row, rows;  // in `rows_`
  };

  // P B Q = left right', with one column for each nonzero row of B.
  void factor(const Coefficient& B, const Matrix& P, const Matrix& Q, MatrixView left,
              MatrixView right) const;
  void add_single(Index j, const Metric& metric, Schur& schur) const;
  void add_double(Index j, const Matrix& P, Schur& schur) const;
  void add_general(Index j, const Metric& metric, Schur& schur) const;
  // The cost of one coefficient's row of H: by forming P B Q, and by finding only needed entries.
  std::pair<double, double> costs(const Coefficient& B) const;

  Index order_;
  std::vector<Coefficient> coefficients_;  // the fullest first
  std::vector<Pair> pairs_;
  std::vector<std::pair<int, int>> places_;  // of each pair's p and q among its coefficient's rows
  Indices rows_;
  double flops_ = 0;
};

// V' diag(rows x) V, for which H = rows' ((V P V') o (V Q V')) rows.
class LowRankCoefficients {
 public:
  explicit LowRankCoefficients(const MatrixMap& map);

  void add_schur(const Metric& metric, Schur& schur) const;
  void add_cross_terms(const Metric& metric, const SparseCoefficients& sparse, Schur& schur) const;
  void add_scaled(const Metric& metric, MatrixRef J, const int* position) const;
  double flops() const;

 private:
  void add_panel(Index first, ConstMatrixRef products, Schur& schur) const;
  void add_mixed_panel(Index first, ConstMatrixRef products, Schur& schur) const;

  const MatrixMap& map_;
  // Whether each vector has one variable, and a later vector a later one; then these are they.
  bool is_selection_ = true;
  Indices variables_;
  std::vector<double> factors_;
};

}  // namespace maxdet
