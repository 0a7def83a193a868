// A symmetric matrix whose first columns are sparse, and whose last square is dense.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

class SparseHead {
 public:
  // `below[j]` holds the rows under the diagonal of column j, in any order and perhaps repeated.
  // Returns false if the factor would have more than `budget` nonzeros, or very long columns.
  bool analyze(std::vector<Indices> below, Index order, Index budget);

  Index head() const { return length(starts_) - 1; }
  Index nonzeros() const { return length(rows_); }
  double updates() const { return updates_; }

  // `tail` gets `spare` more rows and columns, for the caller.
  void set_zero(Index spare);
  // For row >= column, within the pattern.
  double& operator()(int row, int column);

  // Factors the head as L L', and leaves its Schur complement in the lower triangle of `tail`.
  // Each pivot is raised by its entry of `additions`.
  void eliminate(ConstVectorRef additions);
  // With the factor [L 0; M I], and with its transpose.
  void forward(double* x) const;
  void forward(MatrixRef X) const;
  void backward(double* x) const;

  Matrix tail;

 private:
  Index order_ = 0;
  Indices starts_{0}, rows_;  // each column begins with its diagonal
  std::vector<double> values_;
  double updates_ = 0;
};

}  // namespace maxdet
