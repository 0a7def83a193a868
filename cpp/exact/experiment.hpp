// The problem of an exact design: whole counts n that
//
//   maximize value(prior + sum_i n_i V_i V_i')
//   subject to sum n = runs, lower <= n <= upper, least <= usage' n <= most.
//
// With C = K' M^- K, value(M) is det(C)^(-1/s) for D, 1 / tr C for A and 1 / max eig C for E. Each
// is concave and of degree one, and is zero unless the range of M holds the s columns of K.
#pragma once

#include "problem/rows.hpp"

namespace maxdet::exact {

enum class Criterion { kD, kA, kE };

// A design is proved once no other can be better by this fraction.
inline constexpr double kGap = 1e-7;
// The round-off of orthogonalizing vectors that are far from orthogonal.
inline constexpr double kLeastNoise = 1e-12;
// Far below the gap, and far above the round-off of a Cholesky factor.
inline constexpr double kLeastRidge = 1e-10;

// The coordinates are such that a good design's M is near the identity.
struct Experiment {
  Criterion criterion = Criterion::kD;
  Array<double> vectors;  // the columns of every V_i
  Array<int> starts;      // V_i is the columns from starts[i] up to starts[i + 1]
  Matrix prior;           // as columns, like a V_i
  Matrix K;               // for D, the last columns of the identity
  // A vector lies in a span if no more than this fraction of it is outside.
  double noise = kLeastNoise;
  double runs = 0;
  Vector lower, upper;
  Rows usage;          // a row for each candidate, and a column for each side constraint
  Vector least, most;  // with room for round-off. Only an equality has a finite `least`

  Index order() const { return K.rows(); }
  Index candidates() const { return lower.size(); }
  Index constraints() const { return most.size(); }
  // This multiple of the identity makes any M definite, and only raises its value. Where a design
  // may be singular, it also keeps the noise in K from lowering that.
  double ridge() const { return K.cols() < order() ? std::max(kLeastRidge, noise) : kLeastRidge; }
  ConstMatrixView columns_of(Index i) const {
    return {vectors.data() + starts[i] * order(), order(), starts[i + 1] - starts[i]};
  }

  // R with R R' = M, for these weights on the `chosen` candidates. It is the first columns of
  // `room`, which grows as needed.
  ConstMatrixView root(const Indices& chosen, const Vector& weights, Matrix& room) const;
  // The value where C = Q'Q.
  double value_from(ConstMatrixRef Q) const;
  // The value of any design, singular or not.
  double value(const Indices& chosen, const Vector& weights) const;

  // usage' n.
  Vector activity(const Indices& chosen, const Vector& weights) const;
  // Signed: how far a constraint's activity is beyond its limits.
  double excess(Index k, double activity) const {
    return activity - std::min(std::max(activity, least[k]), most[k]);
  }
  double violation(const Vector& activity) const;
};

}  // namespace maxdet::exact
