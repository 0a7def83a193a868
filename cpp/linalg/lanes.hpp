// Several small matrices at once, one in each lane of a register. The code reads as for one matrix,
// and no lane waits for a short row or for a square root of its own.
#pragma once

#include "linalg/packets.hpp"

namespace maxdet::lanes {

using simd::kWidth;

// One number of each matrix.
struct Number {
  Number() = default;
  Number(double same) : all(simd::broadcast(same)) {}
  static Number of(const simd::Packet& packet) {
    Number number;
    number.all = packet;
    return number;
  }
  template <class OfLane>
  static Number gathered(const OfLane& of_lane) {
    double values[kWidth];
    MAXDET_UNROLL for (Index lane = 0; lane < kWidth; ++lane) values[lane] = of_lane(lane);
    return of(simd::load(values));
  }

  simd::Packet all;
};

inline Number operator+(Number a, Number b) {
  return Number::of(Eigen::internal::padd(a.all, b.all));
}
inline Number operator-(Number a, Number b) {
  return Number::of(Eigen::internal::psub(a.all, b.all));
}
inline Number operator*(Number a, Number b) { return Number::of(simd::times(a.all, b.all)); }
inline Number operator/(Number a, Number b) {
  return Number::of(Eigen::internal::pdiv(a.all, b.all));
}
inline Number times_plus(Number a, Number b, Number c) {
  return Number::of(simd::times_plus(a.all, b.all, c.all));
}
inline Number abs(Number a) { return Number::of(Eigen::internal::pabs(a.all)); }
inline Number max(Number a, Number b) { return Number::of(Eigen::internal::pmax(a.all, b.all)); }
inline Number sqrt(Number a) {
#if defined(EIGEN_VECTORIZE_AVX512)
  return Number::of(_mm512_sqrt_pd(a.all));  // Eigen's is an approximation here
#else
  return Number::of(Eigen::internal::psqrt(a.all));
#endif
}
// In each lane, a < b ? yes : no.
inline Number if_less(Number a, Number b, Number yes, Number no) {
  using namespace Eigen::internal;
  return Number::of(pselect(pcmp_lt(a.all, b.all), yes.all, no.all));
}
inline double sum_of_lanes(Number a) { return Eigen::internal::predux(a.all); }
// Zero where a is positive and finite, and one elsewhere.
inline Number fault(Number a) { return if_less(0.0, a, if_less(a, kInfinity, 0.0, 1.0), 1.0); }

template <int N>
struct Square {
  Number* operator[](int row) { return entries[row]; }
  const Number* operator[](int row) const { return entries[row]; }

  Number entries[N][N];
};

template <int N>
Number dot(const Number* a, const Number* b) {
  Number sum = a[0] * b[0];
  MAXDET_UNROLL for (int k = 1; k < N; ++k) sum = times_plus(a[k], b[k], sum);
  return sum;
}

// Calls visit(p, q) for p >= q, row by row.
template <int N, class Visit>
void for_lower(const Visit& visit) {
  for (int p = 0; p < N; ++p) {
    for (int q = 0; q <= p; ++q) visit(p, q);
  }
}

template <int N>
Square<N> transposed(const Square<N>& A) {
  Square<N> T;
  for (int p = 0; p < N; ++p) {
    MAXDET_UNROLL for (int q = 0; q < N; ++q) T[p][q] = A[q][p];
  }
  return T;
}

// A B'.
template <int N>
Square<N> product(const Square<N>& A, const Square<N>& B) {
  Square<N> C;
  for (int p = 0; p < N; ++p) {
    for (int q = 0; q < N; ++q) C[p][q] = dot<N>(A[p], B[q]);
  }
  return C;
}

// The same, where it is known to be symmetric.
template <int N>
Square<N> symmetric_product(const Square<N>& A, const Square<N>& B) {
  Square<N> C;
  for_lower<N>([&](int p, int q) { C[p][q] = C[q][p] = dot<N>(A[p], B[q]); });
  return C;
}

// R A R' for a symmetric A.
template <int N>
Square<N> congruence(const Square<N>& R, const Square<N>& A) {
  return symmetric_product(product(R, A), R);
}

// Replaces A with the upper triangular U that has U'U = A. Returns whether all were definite.
template <int N>
bool cholesky(Square<N>& A) {
  Number faults = 0.0;
  for (int j = 0; j < N; ++j) {
    faults = faults + fault(A[j][j]);
    const Number reciprocal = 1.0 / sqrt(A[j][j]);
    for (int q = j; q < N; ++q) A[j][q] = A[j][q] * reciprocal;
    for (int p = j + 1; p < N; ++p) {
      const Number factor = 0.0 - A[j][p];
      A[p][j] = 0.0;
      for (int q = p; q < N; ++q) A[p][q] = times_plus(factor, A[j][q], A[p][q]);
    }
  }
  return sum_of_lanes(faults) == 0;
}

// min(ceiling, the least eigenvalue of any lane), from below and to three digits, by bisection.
// The ceiling must be negative. Most calls end at their first factorization.
template <int N>
double least_eigenvalue(const Square<N>& A, double ceiling) {
  constexpr double kDigits = 5e-4;
  const auto is_below = [&](double shift) {
    Square<N> shifted = A;
    for (int p = 0; p < N; ++p) shifted[p][p] = A[p][p] - shift;
    return cholesky(shifted);
  };
  if (is_below(ceiling)) return ceiling;
  Number squares = 0.0;
  for (int p = 0; p < N; ++p) squares = squares + dot<N>(A[p], A[p]);
  double low = ceiling - std::sqrt(sum_of_lanes(squares)), high = ceiling;
  if (!std::isfinite(low)) return -kInfinity;
  while (high - low > kDigits * -high) {
    const double middle = high * std::sqrt(low / high);
    (is_below(middle) ? low : high) = middle;
  }
  return low;
}

namespace jacobi {

template <int N>
bool is_diagonal(const Square<N>& A) {
  constexpr double kNegligible = 1e-13;  // of the geometric mean of the two diagonal entries
  Number count = 0.0;
  for (int p = 1; p < N; ++p) {
    const Number own = square(kNegligible) * abs(A[p][p]);
    for (int q = 0; q < p; ++q) {
      count = count + if_less(own * abs(A[q][q]), A[p][q] * A[p][q], 1.0, 0.0);
    }
  }
  return sum_of_lanes(count) == 0;
}

// Clears the entry (p, q).
struct Rotation {
  Rotation() = default;
  Rotation(int first, int second, Number pp, Number pq, Number qq) : p(first), q(second) {
    const Number half = 0.5 * (qq - pp);
    const Number radius = max(sqrt(half * half + pq * pq), std::numeric_limits<double>::min());
    tangent = pq / if_less(half, 0.0, half - radius, half + radius);
    cosine = 1.0 / sqrt(times_plus(tangent, tangent, 1.0));
  }

  template <int N>
  void apply(Square<N>& A, Square<N>& basis) const {
    const Number c = cosine, s = tangent * cosine, minus_s = 0.0 - s, moved = tangent * A[p][q];
    const Number pp = A[p][p] - moved, qq = A[q][q] + moved;
    const auto turn = [&](Number& first, Number& second) {
      const Number old = first;
      first = times_plus(minus_s, second, c * old);
      second = times_plus(s, old, c * second);
    };
    MAXDET_UNROLL for (int k = 0; k < N; ++k) turn(A[p][k], A[q][k]);
    MAXDET_UNROLL for (int k = 0; k < N; ++k) turn(basis[p][k], basis[q][k]);
    A[p][p] = pp;
    A[q][q] = qq;
    A[p][q] = A[q][p] = 0.0;
    MAXDET_UNROLL for (int k = 0; k < N; ++k) {
      A[k][p] = A[p][k];
      A[k][q] = A[q][k];
    }
  }

  int p, q;
  Number tangent, cosine;
};

}  // namespace jacobi

// Replaces A with V'A V, which is diagonal, and the basis with V' basis. Returns false if that does
// not converge. Jacobi's method has no branch that depends on one lane. Its pairs meet as in a
// tournament, so that the roots and quotients of a round overlap.
template <int N>
bool diagonalize(Square<N>& A, Square<N>& basis) {
  constexpr int kMaxSweeps = 30, kRounds = N - 1 + N % 2;
  for (int sweep = 0; sweep < kMaxSweeps; ++sweep) {
    if (jacobi::is_diagonal(A)) return true;
    for (int round = 0; round < kRounds; ++round) {
      jacobi::Rotation rotations[N / 2];
      for (int i = 0; i < N / 2; ++i) {
        const int apart = i + N % 2, p = (round + apart) % kRounds;
        const int q = apart == 0 ? N - 1 : (round + kRounds - apart) % kRounds;
        rotations[i] = {p, q, A[p][p], A[p][q], A[q][q]};
      }
      for (const jacobi::Rotation& rotation : rotations) rotation.apply(A, basis);
    }
  }
  return false;
}

}  // namespace maxdet::lanes
