#include "methods/specialists/inscribed/zhang_gao.hpp"

#include <cmath>
#include <numeric>

#include "linalg/elementwise.hpp"
#include "linalg/product.hpp"

namespace maxdet {
namespace {

// Fractions of the way to the nearest facet at the start, and to the boundary in a step.
constexpr double kFirstReach = 0.7, kShortestReach = 0.8, kLongestReach = 0.999;
// Facets whose couplings add up to less than this are left out of the Newton matrix.
constexpr double kWeakCoupling = 0.1;
constexpr double kMinSigma = 1e-3, kSigmaPerError = 0.1;

}  // namespace

ZhangGao::ZhangGao(Facets facets)
    : InscribedIterate(std::move(facets)),
      transposed_G_(G_.transpose()),
      is_near_(A_.rows()),
      facets_(A_.rows(), A_.cols()),
      centre_matrix_(G_.cols(), G_.cols()),
      centre_(G_.cols()),
      du_(G_.cols()) {
  for (Vector* each : {&z_, &excess_, &dy_, &dz_, &target_, &rho_, &dh_}) each->setOnes(A_.rows());
  near_.reserve(A_.rows());
  if (!InscribedIterate::measure()) return;
  const double factor = kFirstReach / h_.maxCoeff();
  y_ /= square(factor);
  z_ = 1 - factor * h_.array();
}

bool ZhangGao::measure() {
  if (!InscribedIterate::measure()) return false;
  excess_ = slacks_ - z_;
  return std::isfinite(excess_.sum());
}

// A facet's dy answers to the change in its h by y / z, and changes the others' by its leverage
// y h^2. Where the product is small, one pass after the solve is enough.
void ZhangGao::choose_near_facets() {
  Vector &coupling = rho_, &sorted = dh_;
  sorted = coupling = y_.array() * h_.array().cube() / z_.array();
  // By bisection on the order statistics: `least` is the last of the weakest that fit.
  double least = 0, room = kWeakCoupling * std::sqrt(L_.rows());
  for (double *low = sorted.data(), *high = low + sorted.size(); low < high;) {
    double* middle = low + (high - low) / 2;
    std::nth_element(low, middle, high);
    const double total = std::accumulate(low, middle + 1, 0.0);
    if (!(total <= room)) {
      high = middle;
      continue;
    }
    room -= total;
    least = *middle;
    low = middle + 1;
  }
  near_.clear();
  for (int i = 0; i < coupling.size(); ++i) {
    is_near_[i] = coupling[i] > least;
    if (is_near_[i]) near_.push_back(i);
  }
}

// With rho = excess - centrality / y, the linearized equations are
//
//   (Q o Q + diag(2 h z / y)) dy = 2 h (G du - rho),
//   G'((h + z) dy + y (rho - G du)) = imbalance.
//
// Away from `near_`, dy = (y / z) (G du - rho) instead, and the multiplier changes by h dy.
void ZhangGao::factor() {
  const Index count = length(near_), facets = A_.rows(), free = G_.cols();
  Scratch scratch;
  MatrixView B(scratch.vector(B_.size()).data(), count, B_.cols());
  MatrixView sides(scratch.vector(2 * G_.size()).data(), 2 * free, count);
  for_column_chunks(count, B.cols(), [&](Index first, Index columns) {
    for (Index j = first; j < first + columns; ++j) {
      for (Index at = 0; at < count; ++at) B(at, j) = B_(near_[at], j);
    }
  });
  for_column_chunks(free, count, [&](Index first, Index columns) {
    for (Index at = first; at < first + columns; ++at) {
      const int i = near_[at];
      dh_[at] = 2 * h_[i] * z_[i] / y_[i];
      sides.col(at).head(free) = (h_[i] + z_[i]) * transposed_G_.col(i);
      sides.col(at).tail(free) = 2 * h_[i] * transposed_G_.col(i);
    }
  });
  facets_.factor(B, dh_.head(count));
  for (Index i = 0; i < facets; ++i) dh_[i] = own_response(i);
  weighted_moments(G_, dh_, centre_matrix_);
  mirror(centre_matrix_);
  facets_.sandwich(sides, centre_matrix_);
  if (free > 0) centre_.compute(centre_matrix_);
}

double ZhangGao::own_response(Index i) const {
  return is_near_[i] ? -y_[i] : multipliers_[i] / z_[i];
}

void ZhangGao::change_in_h(MatrixRef M, Vector& out) const {
  M.triangularView<Eigen::StrictlyUpper>().setZero();
  M.diagonal() /= 2;
  quadratic_forms(B_, M, out);
  out = (h_.array() > 0).select(-out.cwiseQuotient(h_), 0);
}

void ZhangGao::solve(const Vector& centrality, const Vector& excess, const Vector& imbalance) {
  const Index count = length(near_), facets = A_.rows();
  Scratch scratch;
  VectorView near = scratch.vector(facets), pull = scratch.vector(facets);
  // What the far facets' dy does to h is known but for a small part, and goes into rho.
  rho_ = excess - centrality.cwiseQuotient(y_);
  dh_.setZero();
  if (count < facets) {
    for (Index i = 0; i < facets; ++i) dy_[i] = is_near_[i] ? 0 : -y_[i] / z_[i] * rho_[i];
    MatrixView M = scratch.matrix(B_.cols(), B_.cols());
    weighted_moments(B_, dy_, M);
    change_in_h(M, dh_);
    rho_ -= dh_;
  }
  for (Index at = 0; at < count; ++at) near[at] = 2 * h_[near_[at]] * rho_[near_[at]];
  facets_.solve(near.head(count));
  for (Index i = 0; i < facets; ++i) pull[i] = own_response(i) * rho_[i] - y_[i] * dh_[i];
  for (Index at = 0; at < count; ++at)
    pull[near_[at]] += (h_[near_[at]] + z_[near_[at]]) * near[at];
  VectorView right_side = scratch.vector(du_.size());
  right_side = imbalance;
  add_column_products(G_, pull, 1, right_side);
  if (du_.size() > 0) du_ = centre_.solve(right_side);

  subtract_columns(G_, du_, rho_);
  for (Index at = 0; at < count; ++at) near[at] = -2 * h_[near_[at]] * rho_[near_[at]];
  facets_.solve(near.head(count));
  dy_ = -rho_.cwiseProduct(y_).cwiseQuotient(z_);
  for (Index at = 0; at < count; ++at) dy_[near_[at]] = near[at];
  dz_ = (centrality - z_.cwiseProduct(dy_)).cwiseQuotient(y_);
}

double ZhangGao::longest_step() const {
  const double steepest =
      std::min(dy_.cwiseQuotient(y_).minCoeff(), dz_.cwiseQuotient(z_).minCoeff());
  return steepest < 0 ? -1 / steepest : kInfinity;
}

// The equations are not linear, so mu must not run ahead of the slacks' own errors.
double ZhangGao::centering(double predicted, double unsettled) {
  return std::max({cube(predicted), kMinSigma, std::min(0.5, kSigmaPerError * unsettled)});
}

double ZhangGao::reach(double affine) {
  return kShortestReach + (kLongestReach - kShortestReach) * square(affine);
}

void ZhangGao::advance(double length) {
  u_ += length * du_;
  y_ += length * dy_;
  z_ += length * dz_;
}

// Mehrotra's predictor and corrector.
double ZhangGao::step() {
  choose_near_facets();
  factor();
  solve(target_ = -y_.cwiseProduct(z_), excess_, imbalance_);
  const double affine = std::min(1.0, longest_step());
  const double predicted = (y_ + affine * dy_).dot(z_ + affine * dz_) / y_.dot(z_);
  const double sigma = centering(predicted, y_.dot(excess_.cwiseAbs()) / y_.dot(z_));
  target_.array() += sigma * mu() - dy_.array() * dz_.array();
  solve(target_, excess_, imbalance_);
  const double length = std::min(1.0, reach(affine) * longest_step());
  advance(length);
  return length;
}

}  // namespace maxdet
