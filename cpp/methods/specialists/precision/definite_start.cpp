// Finds a positive definite W in the box, as near to the optimum as is cheap.
#include "linalg/cholesky.hpp"
#include "linalg/scratch.hpp"
#include "methods/specialists/precision/box.hpp"

namespace maxdet {
namespace {

// A warm start with a smaller pivot needs shorter steps than a cold one is likely to.
constexpr double kWarmPivot = 1e-2;
// Below this pivot the descent may fail. From this order on, trying it costs next to nothing beside
// the interior method, which takes the sixth power of the order.
constexpr double kDescentPivot = 1e-3;
constexpr Index kDescentOrder = 25;

// A point of an interval that may be open.
double middle(double lower, double upper) {
  if (lower == -kInfinity) return upper == kInfinity ? 0 : upper;
  return upper == kInfinity ? lower : (lower + upper) / 2;
}

// The middle of the box is most often a sample covariance, which is semidefinite. Any step from
// there towards a definite matrix makes it definite, and this is the longest.
Matrix from_middle_towards(const Box& box, Matrix way) {
  Matrix W = box.lower.binaryExpr(box.upper, &middle);
  way = (box.lower.array() < box.upper.array()).select(way - W, 0);
  double fraction = 1;
  for (Index q = 0; q < W.cols(); ++q) {
    for (Index p = q + 1; p < W.rows(); ++p) {
      const double room = (way(p, q) > 0 ? box.upper(p, q) : box.lower(p, q)) - W(p, q);
      if (std::abs(way(p, q)) > kNoise * std::abs(W(p, q))) {
        fraction = std::min(fraction, room / way(p, q));
      }
    }
  }
  W += fraction * way;
  return W;
}

}  // namespace

bool DefiniteStart::suits_descent() const {
  return least_pivot >= kDescentPivot || W.rows() >= kDescentOrder;
}

DefiniteStart definite_start(const Box& box, const InversePair& earlier) {
  const Vector roots = box.upper.diagonal().cwiseSqrt();
  DefiniteStart start;
  const auto will_do = [&](Matrix W) {
    W.diagonal() = box.upper.diagonal();
    Scratch scratch;
    MatrixView L = scratch.matrix(W.rows(), W.cols());
    L = W;
    if (!cholesky(L)) return false;
    start.W = std::move(W);
    start.least_pivot = square(L.diagonal().cwiseQuotient(roots).minCoeff());
    return start.least_pivot >= kWarmPivot;
  };
  if (earlier.W.size() > 0) {
    start.is_warm = will_do(earlier.W.cwiseMax(box.lower).cwiseMin(box.upper)) ||
                    will_do(from_middle_towards(box, earlier.W));
    if (start.is_warm) return start;
  }
  will_do(from_middle_towards(box, Matrix::Zero(box.order(), box.order())));
  if (start.W.size() > 0) return start;
  const auto scale = roots.cwiseInverse().asDiagonal();
  Matrix least = scale * box.lower.cwiseMax(0) * scale;
  least.diagonal().setZero();
  will_do(from_middle_towards(box, least.maxCoeff() * roots * roots.transpose()));
  return start;
}

}  // namespace maxdet
