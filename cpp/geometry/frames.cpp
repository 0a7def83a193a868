#include "geometry/frames.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/forms.hpp"
#include "linalg/packets.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

// This many points stay in the cache.
constexpr Index kPointsTogether = 256;
// Moments are summed in this many parts, whatever the threads.
constexpr Index kMomentParts = 2;
// Second moments square the condition. Above this eigenvalue they keep half of their digits.
constexpr double kLeastMoment = 1e-8;
constexpr double kLeastVariance = std::numeric_limits<double>::min() / kEpsilon;
// Points with up to this many coordinates are kept in registers.
constexpr int kFewCoordinates = 5;

// Some points less the center, followed by a one if `out` has room.
void write_offsets(const Points& points, Index first, const double* center, MatrixView out) {
  const Index n = points.rows(), stride = points.innerStride();
  for (Index i = 0; i < out.cols(); ++i) {
    const double* point = points.data() + (first + i) * points.outerStride();
    double* to = &out(0, i);
    Index p = 0;
    for (; stride == 1 && p + simd::kWidth <= n; p += simd::kWidth) {
      simd::store(to + p, Eigen::internal::psub(simd::load(point + p), simd::load(center + p)));
    }
    for (; p < n; ++p) to[p] = point[p * stride] - center[p];
    if (out.rows() > n) to[n] = 1;
  }
}

// The lower triangle of `moments` += sum (x - center, 1)(x - center, 1)', but for its last entry.
void add_moments(const Points& points, Index first, Index count, const Vector& center,
                 Matrix& moments) {
  const auto in_registers = [&](auto constant) {
    constexpr int n = constant;
    double sums[n][n + 1] = {}, offset[n + 1];
    offset[n] = 1;
    for (Index i = first; i < first + count; ++i) {
      MAXDET_UNROLL for (int p = 0; p < n; ++p) offset[p] = points(p, i) - center[p];
      MAXDET_UNROLL for (int q = 0; q < n; ++q) {
        MAXDET_UNROLL for (int p = q; p <= n; ++p) sums[q][p] += offset[p] * offset[q];
      }
    }
    MAXDET_UNROLL for (int q = 0; q < n; ++q) {
      MAXDET_UNROLL for (int p = q; p <= n; ++p) moments(p, q) += sums[q][p];
    }
  };
  if (with_small_order<kFewCoordinates>(points.rows(), in_registers)) return;
  Scratch scratch;
  MatrixView offsets = scratch.matrix(moments.rows(), count);
  write_offsets(points, first, center.data(), offsets);
  add_product(moments, offsets, offsets.transpose(), kLowerResult);
}

Matrix mean_moments(const Points& points, const Vector& center) {
  const Index n = points.rows(), count = points.cols();
  Matrix parts[kMomentParts];
  parallel_for(kMomentParts, (kStreamCost + n) * points.size(), [&](Index part) {
    parts[part].setZero(n + 1, n + 1);
    const Index end = (part + 1) * count / kMomentParts;
    for (Index first = part * count / kMomentParts; first < end; first += kPointsTogether) {
      add_moments(points, first, std::min(kPointsTogether, end - first), center, parts[part]);
      Interruptible::progress(kPointsTogether * square(n));
    }
  });
  for (Index part = 1; part < kMomentParts; ++part) parts[0] += parts[part];
  parts[0] /= count;
  return std::move(parts[0]);
}

// Near enough to the mean that moments about it lose little in their correction.
Vector mean_of_sample(const Points& points) {
  const Index size = std::ceil(std::sqrt(points.cols()));
  Vector sum = Vector::Zero(points.rows());
  for (Index at = 0; at < size; ++at) sum += points.col(at * (points.cols() / size));
  return sum / size;
}

}  // namespace

// Zero times a number is zero only if the number is finite.
bool are_finite(const Points& points) {
  const bool is_packed = (points.innerStride() == 1 && points.outerStride() == points.rows()) ||
                         (points.outerStride() == 1 && points.innerStride() == points.cols());
  if (!is_packed) return points.allFinite();
  return (0 * ConstVectorView(points.data(), points.size())).sum() == 0;
}

std::optional<Frame> whitening(const Points& points, bool is_centered) {
  const Index n = points.rows();
  if (points.cols() < n || n == 0) return std::nullopt;
  Frame frame{is_centered ? Vector::Zero(n) : mean_of_sample(points), Matrix(n, n), {}};
  const Matrix moments = mean_moments(points, frame.center);
  Matrix& L = frame.factor;
  for (Index q = 0; q < n; ++q) {
    const double shift = is_centered ? 0 : moments(n, q);
    for (Index p = q; p < n; ++p) L(p, q) = moments(p, q) - shift * moments(n, p);
    frame.center[q] += shift;
    if (!(L(q, q) > square(kLeastMoment * frame.center[q]) + kLeastVariance)) return std::nullopt;
  }
  const Vector deviations = L.diagonal().cwiseSqrt();
  if (!cholesky(L)) return std::nullopt;
  invert_lower(frame.inverse = L);
  // The trace of the inverse of the correlations bounds their least eigenvalue.
  const double trace = (frame.inverse * deviations.asDiagonal()).squaredNorm();
  return trace * kLeastMoment < 1 ? std::optional(std::move(frame)) : std::nullopt;
}

void write_coordinates(const Points& points, ConstVectorRef center, ConstMatrixRef inverse,
                       MatrixView out) {
  const Index size = points.rows(), rank = inverse.rows();
  const bool is_lifted = out.rows() > rank;
  const bool is_lower = rank == size && inverse.isLowerTriangular(0);
  const double flops = (2 * kStreamCost + rank) * points.size();
  parallel_chunks(points.cols(), kPointsTogether, flops, [&](Index first, Index count) {
    const auto in_registers = [&](auto constant) {
      constexpr int n = constant;
      const Eigen::Matrix<double, n, n> T = inverse;
      const Eigen::Matrix<double, n, 1> origin = center;
      for (Index i = first; i < first + count; ++i) {
        double offset[n];
        double* to = &out(0, i);
        MAXDET_UNROLL for (int p = 0; p < n; ++p) offset[p] = points(p, i) - origin[p];
        MAXDET_UNROLL for (int p = 0; p < n; ++p) {
          double sum = T(p, 0) * offset[0];
          MAXDET_UNROLL for (int q = 1; q <= p; ++q) sum += T(p, q) * offset[q];
          to[p] = sum;
        }
        if (is_lifted) to[n] = 1;
      }
    };
    if (is_lower && with_small_order<kFewCoordinates>(size, in_registers)) return;
    Scratch scratch;
    MatrixView offsets = scratch.matrix(size, count);
    write_offsets(points, first, center.data(), offsets);
    if (rank > 0) {
      multiply(out.block(0, first, rank, count), inverse, offsets,
               is_lower ? kLowerLeft : kGeneral);
    }
    if (is_lifted) out.row(rank).segment(first, count).setOnes();
  });
}

}  // namespace maxdet
