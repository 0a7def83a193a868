#include "geometry/containment.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"

namespace maxdet {
namespace {

// Beyond the tolerance, slacks may err by this in an answer that is only near the optimum, and by
// so many times the round-off of the coordinates.
constexpr double kSlackError = 1e-3, kSlackOverRounding = 100;
constexpr Index kMeasuredTogether = 256;

// The round-off in a radius, from that of coordinates with these sizes.
double rounding_of(ConstMatrixRef inverse, const Vector& sizes) {
  return 8 * kEpsilon * inverse.cwiseAbs().lazyProduct(sizes).norm();
}

Matrix product_of(const Matrix& A, const Matrix& B) {
  Matrix C = Matrix::Zero(A.rows(), B.cols());
  if (A.size() > 0 && B.size() > 0) multiply(C, A, B);
  return C;
}

}  // namespace

// With W = [L L', L l; l'L', w], the set is |L'z + l|^2 <= 1 - w + l'l.
std::optional<Frame> level_set(ConstMatrixRef W, bool is_lifted) {
  const Index n = W.rows() - (is_lifted ? 1 : 0);
  if (n == 0) return Frame();
  Matrix L = W.topLeftCorner(n, n);
  if (!cholesky(L)) return std::nullopt;
  Frame set{Vector::Zero(n), {}, L.transpose()};
  double radius = 1;
  if (is_lifted) {
    solve_factored(L, set.center = -W.col(n).head(n));
    radius = std::sqrt(1 - W(n, n) - W.col(n).head(n).dot(set.center));
    if (!(radius > 0)) return std::nullopt;
  }
  invert_lower(L);
  set.factor = radius * L.transpose();
  set.inverse /= radius;
  return set;
}

Frame placed(const Frame& ellipsoid, const Frame& frame) {
  return {frame.center + frame.factor.lazyProduct(ellipsoid.center),
          product_of(frame.factor, ellipsoid.factor), product_of(ellipsoid.inverse, frame.inverse)};
}

double rounding_margin(ConstMatrixRef factor, ConstMatrixRef inverse) {
  return rounding_of(inverse, factor.cwiseAbs().rowwise().sum());
}

double enclosing_radius(const Points& points, ConstVectorRef slacks, double tol,
                        const Frame& ellipsoid) {
  const Index n = points.rows(), rank = ellipsoid.inverse.rows();
  if (rank == 0) return 0;
  const double margin = rounding_margin(ellipsoid.factor, ellipsoid.inverse);
  const double of_center = rounding_of(ellipsoid.inverse, ellipsoid.center.cwiseAbs());
  const double limit =
      slacks.minCoeff() + kSlackError + 2 * tol + kSlackOverRounding * (margin + of_center);
  Matrix offsets(n, kMeasuredTogether), images(rank, kMeasuredTogether);
  double most = 0;
  for (Index i = 0; i < points.cols();) {
    Index count = 0;
    for (; i < points.cols() && count < kMeasuredTogether; ++i) {
      if (!(slacks[i] > limit)) offsets.col(count++) = points.col(i) - ellipsoid.center;
    }
    if (count == 0) break;
    multiply(images.leftCols(count), ellipsoid.inverse, offsets.leftCols(count));
    most = std::max(most, images.leftCols(count).colwise().squaredNorm().maxCoeff());
  }
  return std::sqrt(most) * (1 + margin);
}

}  // namespace maxdet
