#include "linalg/spectrum.hpp"

#include "linalg/packets.hpp"
#include "linalg/small_spectrum.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

// The QL iteration needs about two sweeps for each eigenvalue. A cluster at the level of round-off
// loses its shifts among the large entries, so after a few it is held only to the matrix's norm.
constexpr int kRelativeSweeps = 8, kMaxSweeps = 50;

// Up to this order, or half of it, a matrix is padded to it.
constexpr int kSmall = 16;

// Columns or rows that stay in the first cache while a long sequence of updates passes over them.
constexpr Index kStrip = 8;
constexpr Index kRotationPackets = 4, kRotationsPerRow = 64;

// column -= a v + b w.
void subtract_two(double* column, double a, const double* v, double b, const double* w,
                  Index size) {
  const simd::Packet as = simd::broadcast(-a), bs = simd::broadcast(-b);
  Index i = 0;
  for (; i + simd::kWidth <= size; i += simd::kWidth) {
    const simd::Packet partial = simd::times_plus(as, simd::load(v + i), simd::load(column + i));
    simd::store(column + i, simd::times_plus(bs, simd::load(w + i), partial));
  }
  if (const Index rest = size - i; simd::kHasMasks && rest > 0) {
    const simd::Packet partial =
        simd::times_plus(as, simd::load_first(v + i, rest), simd::load_first(column + i, rest));
    return simd::store_first(column + i,
                             simd::times_plus(bs, simd::load_first(w + i, rest), partial), rest);
  }
  for (; i < size; ++i) column[i] -= a * v[i] + b * w[i];
}

// Multiplies out the reflections I - v v' that `tridiagonalize` left below the diagonal.
void accumulate_reflections(MatrixRef A) {
  const Index order = A.rows();
  Scratch scratch;
  MatrixView reflections = scratch.matrix(order, order);
  reflections = A;
  A.setIdentity();
  parallel_chunks(order, kStrip, 4 * cube(order), [&](Index first, Index count) {
    for (Index j = std::min(first + count - 2, order - 3); j >= 0; --j) {
      const Index size = order - j - 1;
      const double* v = &reflections(j + 1, j);
      for (Index k = std::max(first, j + 1); k < first + count; ++k) {
        simd::add_multiple(&A(j + 1, k), -simd::dot(v, &A(j + 1, k), size), v, size);
      }
    }
  });
}

// Plane rotations of neighbouring columns, applied many at a time to a few rows at a time.
class Rotations {
 public:
  explicit Rotations(MatrixRef vectors)
      : vectors_(vectors), waiting_(scratch_.matrix(3, kRotationsPerRow * vectors.rows())) {}

  void add(Index column, double cosine, double sine) {
    waiting_(0, count_) = column;
    waiting_(1, count_) = cosine;
    waiting_(2, count_) = sine;
    if (++count_ == waiting_.cols()) apply();
  }

  void apply() {
    constexpr Index kRows = kRotationPackets * simd::kWidth;
    const Index order = vectors_.rows();
    parallel_chunks(order, kRows, kStreamCost * count_ * order, [&](Index first, Index rows) {
      Scratch scratch;
      MatrixView strip = scratch.matrix(kRows, order);
      strip.topRows(rows) = vectors_.middleRows(first, rows);
      strip.bottomRows(kRows - rows).setZero();
      if (rows > kRows / 2) {
        apply_to<kRotationPackets>(strip);
      } else {
        apply_to<kRotationPackets / 2>(strip);
      }
      vectors_.middleRows(first, rows) = strip.topRows(rows);
    });
    count_ = 0;
  }

 private:
  // A sweep moves leftwards, so the column that two rotations share stays in registers.
  template <int Packets>
  void apply_to(MatrixView strip) const {
    using simd::kWidth;
    for (Index at = 0; at < count_;) {
      auto column = static_cast<Index>(waiting_(0, at));
      double* right = &strip(0, column + 1);
      simd::Packet carried[Packets];
      MAXDET_UNROLL for (int i = 0; i < Packets; ++i) carried[i] = simd::load(right + i * kWidth);
      for (; at < count_ && waiting_(0, at) == column; ++at, --column, right -= strip.rows()) {
        const simd::Packet c = simd::broadcast(waiting_(1, at)),
                           s = simd::broadcast(waiting_(2, at));
        const simd::Packet minus_s = simd::broadcast(-waiting_(2, at));
        MAXDET_UNROLL for (int i = 0; i < Packets; ++i) {
          const simd::Packet left = simd::load(right - strip.rows() + i * kWidth);
          simd::store(right + i * kWidth, simd::times_plus(c, carried[i], simd::times(s, left)));
          carried[i] = simd::times_plus(minus_s, carried[i], simd::times(c, left));
        }
      }
      MAXDET_UNROLL for (int i = 0; i < Packets; ++i) simd::store(right + i * kWidth, carried[i]);
    }
  }

  MatrixRef vectors_;
  Scratch scratch_;
  MatrixView waiting_;
  Index count_ = 0;
};

// One implicit QL sweep with Wilkinson's shift on rows first..last.
template <class Vectors>
void sweep(double* d, double* e, Index first, Index last, Vectors* vectors) {
  const double half = (d[first + 1] - d[first]) / (2 * e[first]);
  const double shift =
      d[first] - e[first] / (half + std::copysign(std::sqrt(half * half + 1), half));
  double pivot = d[last] - shift, sine = 1, cosine = 1, moved = 0;
  for (Index i = last - 1; i >= first; --i) {
    const double bulge = sine * e[i], coupling = cosine * e[i];
    // The quotients need not wait for the root.
    const double squares = bulge * bulge + pivot * pivot, radius = std::sqrt(squares);
    const bool turns = squares >= std::numeric_limits<double>::min();
    const double reciprocal = 1 / squares;
    e[i + 1] = radius;
    sine = turns ? bulge * reciprocal * radius : 0;
    cosine = turns ? pivot * reciprocal * radius : 1;
    const double lower = d[i + 1] - moved;
    const double mixed = (d[i] - lower) * sine + 2 * cosine * coupling;
    moved = sine * mixed;
    d[i + 1] = lower + moved;
    pivot = cosine * mixed - coupling;
    if (vectors) vectors->add(i, cosine, sine);
  }
  d[first] -= moved;
  e[first] = pivot;
  e[last] = 0;
}

template <class Vectors>
bool diagonalize(Tridiagonal T, Vectors* vectors, VectorRef values) {
  const Index order = T.diagonal.size();
  const double scale = largest(T.diagonal) + largest(T.off);
  if (scale > 0) {
    T.diagonal /= scale;
    T.off /= scale;
  }
  double *d = T.diagonal.data(), *e = T.off.data();
  double floor = kEpsilon;
  const auto couples = [&](Index i) {
    return std::abs(e[i]) > kEpsilon * (std::abs(d[i]) + std::abs(d[i + 1]) + floor);
  };
  for (Index first = 0; first < order; ++first) {
    for (int count = 0;; ++count) {
      if (count == kRelativeSweeps) floor = 1;
      Index last = first;
      while (last + 1 < order && couples(last)) ++last;
      if (last == first) break;
      if (count == kMaxSweeps) return false;
      sweep(d, e, first, last, vectors);
    }
  }
  values = scale * T.diagonal;
  return values.allFinite();
}

template <int P>
MAXDET_FLATTEN void reduce_small(ConstMatrixRef A, const Tridiagonal& T) {
  const small::Reduction<P> reduction(A, T);
}

template <int P>
MAXDET_FLATTEN bool small_eigenvectors(MatrixRef A, VectorRef values) {
  double diagonal[P], off[P];
  const Tridiagonal T{{diagonal, A.rows()}, {off, A.rows()}};
  small::Reduction<P> vectors(A, T);
  vectors.accumulate();
  if (!diagonalize(T, &vectors, values)) return false;
  vectors.write(A);
  return true;
}

}  // namespace

// Householder's reduction. Each reflection is I - v v', with v'v = 2 or v = 0.
Tridiagonal tridiagonalize(MatrixRef A, Scratch& scratch) {
  const Index order = A.rows();
  Tridiagonal T{scratch.vector(order), scratch.vector(order)};
  if (order <= kSmall) {
    order <= kSmall / 2 ? reduce_small<kSmall / 2>(A, T) : reduce_small<kSmall>(A, T);
    return T;
  }
  double* w = scratch.vector(order).data();
  for (Index j = 0; j < order; ++j) {
    const Index size = order - j - 1;
    T.diagonal[j] = A(j, j);
    T.off[j] = size > 0 ? A(j + 1, j) : 0;
    if (size < 2) continue;
    double* v = &A(j + 1, j);
    const double norm = std::copysign(std::sqrt(simd::dot(v, v, size)), v[0]);
    T.off[j] = -norm;
    v[0] += norm;
    const double factor = norm == 0 ? 0 : 1 / std::sqrt(norm * v[0]);
    for (Index i = 0; i < size; ++i) v[i] *= factor;
    // Halves, so that each of two threads keeps its columns in its own cache.
    const auto by_columns = [&](const auto& task) {
      parallel_chunks(size, (size + 1) / 2, kStreamCost * square(size),
                      [&](Index first, Index count) {
                        for (Index k = first; k < first + count; ++k) task(k, &A(j + 1, j + 1 + k));
                      });
    };
    by_columns([&](Index k, const double* column) { w[k] = simd::dot(column, v, size); });
    simd::add_multiple(w, -simd::dot(v, w, size) / 2, v, size);
    by_columns([&](Index k, double* column) { subtract_two(column, w[k], v, v[k], w, size); });
  }
  return T;
}

bool eigenvalues(MatrixRef A, VectorRef values) {
  Scratch scratch;
  return diagonalize<Rotations>(tridiagonalize(A, scratch), nullptr, values);
}

bool eigenvectors(MatrixRef A, VectorRef values) {
  if (A.rows() <= kSmall / 2) return small_eigenvectors<kSmall / 2>(A, values);
  if (A.rows() <= kSmall) return small_eigenvectors<kSmall>(A, values);
  Scratch scratch;
  const Tridiagonal T = tridiagonalize(A, scratch);
  accumulate_reflections(A);
  Rotations rotations(A);
  if (!diagonalize(T, &rotations, values)) return false;
  rotations.apply();
  return true;
}

// T - s I is positive definite exactly when its pivots are positive. Eight shifts are tried at
// once.
double least_eigenvalue(const Tridiagonal& T, double ceiling, double sign) {
  using Shifts = Eigen::Array<double, 8, 1>;
  constexpr double kDigits = 1e-4, kTinyPivot = 1e-300;
  const Index order = T.diagonal.size();
  double low = ceiling, high = ceiling;
  for (Index i = 0; i < order; ++i) {
    const double above = i > 0 ? T.off[i - 1] : 0, below = i + 1 < order ? T.off[i] : 0;
    const double disc = sign * T.diagonal[i] - std::abs(above) - std::abs(below);
    if (!std::isfinite(disc)) return -kInfinity;
    low = std::min(low, disc);
    high = std::min(high, sign * T.diagonal[i]);
  }
  const Shifts eighths = Shifts::LinSpaced(1.0 / 8, 1);
  while (high - low > kDigits * -high) {
    const Shifts shifts = high - (1 - eighths) * (high - low);
    Shifts pivots = sign * T.diagonal[0] - shifts, least = pivots;
    for (Index i = 1; i < order; ++i) {
      pivots = sign * T.diagonal[i] - shifts - square(T.off[i - 1]) / pivots.max(kTinyPivot);
      least = least.min(pivots);
    }
    const Index definite = (least > 0).count();
    if (definite > 0) low = shifts[definite - 1];
    if (definite < shifts.size()) high = shifts[definite];
  }
  return low;
}

}  // namespace maxdet
