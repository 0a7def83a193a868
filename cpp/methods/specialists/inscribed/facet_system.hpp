// The matrix Q o Q + diag(d) of Zhang and Gao's method, where Q = B B' has a row for each facet.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// out += factor G'v, and out -= G u, on the solve's threads.
void add_column_products(const Matrix& G, ConstVectorRef v, double factor, VectorRef out);
void subtract_columns(const Matrix& G, const Vector& u, VectorRef out);
// The lower triangle of B' diag(weights) B.
void weighted_moments(ConstMatrixRef B, ConstVectorRef weights, MatrixRef M);
// b'T b for each row b, and a lower triangular T.
void quadratic_forms(ConstMatrixRef B, ConstMatrixRef T, VectorRef forms);

// Factors it as L L', or with more facets than Q o Q has rank, by the Woodbury identity.
class FacetSystem {
 public:
  // The bytes needed for this many facets in this many dimensions.
  static double bytes(Index facets, Index order);
  FacetSystem(Index facets, Index order);

  // There may be fewer facets than at the construction.
  void factor(ConstMatrixRef B, ConstVectorRef d);
  void solve(VectorRef x) const;
  // out += left M^-1 right', where `sides` has left above right. It overwrites them.
  void sandwich(MatrixRef sides, MatrixRef out) const;

 private:
  MatrixView factor_matrix() const;
  template <class Visit>
  void for_each_chunk_of_U(const Visit& visit) const;

  Index facets_ = 0, size_ = 0;  // the second is the order of the factor
  bool is_low_rank_ = false;
  mutable Vector storage_;
  Matrix scaled_;  // D^-1/4 B, whose rows' own products make U, with U U' = D^-1/2 (Q o Q) D^-1/2
  Vector roots_;   // D^-1/2
};

}  // namespace maxdet
