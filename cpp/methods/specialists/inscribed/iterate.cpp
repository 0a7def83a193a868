#include "methods/specialists/inscribed/iterate.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/elementwise.hpp"
#include "linalg/product.hpp"
#include "linalg/spectrum.hpp"
#include "methods/specialists/inscribed/facet_system.hpp"

namespace maxdet {
namespace {

// Facets whose sums stay in the first cache.
constexpr Index kFacetChunk = 512;

}  // namespace

InscribedIterate::InscribedIterate(Facets facets)
    : A_(std::move(facets.A)),
      G_(std::move(facets.G)),
      b_(std::move(facets.b)),
      L_(A_.cols(), A_.cols()),
      B_(A_.rows(), A_.cols()) {
  for (Vector* each : {&u_, &imbalance_}) each->setZero(G_.cols());
  for (Vector* each : {&y_, &h_, &multipliers_, &slacks_}) each->setOnes(A_.rows());
}

bool InscribedIterate::measure() {
  weighted_moments(A_, y_, L_);
  if (offset_.size() > 0) L_ += offset_;
  if (!cholesky(L_)) return false;
  solve_rows(L_, assign(B_, A_));
  parallel_chunks(A_.rows(), kFacetChunk, kStreamCost * B_.size(), [&](Index first, Index count) {
    auto squares = h_.segment(first, count).setZero();
    for (Index j = 0; j < B_.cols(); ++j) squares += B_.col(j).segment(first, count).cwiseAbs2();
  });
  h_ = h_.cwiseSqrt();
  multipliers_ = (h_.array() > 0).select(y_.cwiseProduct(h_), y_);
  add_column_products(G_, multipliers_, -1, imbalance_.setZero());
  slacks_ = b_ - h_;
  subtract_columns(G_, u_, slacks_);
  return std::isfinite(slacks_.sum());
}

double InscribedIterate::shrinkage() const {
  double factor = 1;
  for (Index i = 0; i < h_.size(); ++i) {
    if (slacks_[i] < 0) factor = std::min(factor, h_[i] > 0 ? 1 + slacks_[i] / h_[i] : 0);
  }
  return factor;
}

double InscribedIterate::objective() const {
  return log_det_from(L_) / 2 - L_.rows() * std::log(shrinkage());
}

double InscribedIterate::gap() const {
  const double factor = shrinkage();
  return multipliers_.dot(slacks_ + (1 - factor) * h_) +
         L_.rows() * (factor - 1 - std::log(factor)) + imbalance_.cwiseProduct(u_).cwiseAbs().sum();
}

double InscribedIterate::dual_residual() const {
  double worst = 0;
  for (Index j = 0; j < G_.cols(); ++j) {
    worst = std::max(worst, std::abs(imbalance_[j]) / G_.col(j).cwiseAbs().dot(multipliers_));
  }
  return worst;
}

Matrix InscribedIterate::shape() const {
  Matrix U(L_.rows(), L_.rows()), X(L_.rows(), L_.rows());
  Vector values(L_.rows());
  multiply(U, L_, L_.transpose(), kLowerLeft | kLowerResult);
  mirror(U);
  if (!eigenvectors(U, values)) values.fill(kNaN);
  U *= values.cwiseSqrt().cwiseSqrt().cwiseInverse().asDiagonal();
  multiply(X, U, U.transpose(), kLowerResult);
  mirror(X);
  return X;
}

}  // namespace maxdet
