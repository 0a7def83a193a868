#include "methods/specialists/inscribed/held_rows.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"
#include "linalg/spectrum.hpp"

namespace maxdet {
namespace {

// The passes end when T's error is this fraction of the change in X^-2.
constexpr double kPassAccuracy = 0.02;
constexpr int kMaxBorderPasses = 12;
// A row's slack starts at this fraction of its terms, or more.
constexpr double kFirstSlack = 0.3;
// A step may take away at most this fraction of X^-2 in any direction.
constexpr double kLargestLoss = 0.8;
// Lets dependent equalities through the border.
constexpr double kBorderRidge = 1e-12;

}  // namespace

BorderedZhangGao::BorderedZhangGao(Facets facets, std::vector<HeldRow> rows)
    : ZhangGao(std::move(facets)),
      rows_(std::move(rows)),
      is_inequality_(length(rows_)),
      N_(rows_.size(), L_),
      anderson_(L_.size()) {
  const Index count = length(rows_);
  for (Vector* each : {&v_, &s_, &dv_, &ds_, &row_excess_, &row_sizes_}) each->setZero(count);
  for (Matrix* each : {&offset_, &U_, &means_, &T_, &lag_, &curvature_}) {
    each->setZero(L_.rows(), L_.rows());
  }
  x_.resize(L_.rows());
  response_.resize(u_.size() + 2 * y_.size() + L_.size());
  columns_.resize(response_.size(), count);
  for (Index k = 0; k < count; ++k) is_inequality_[k] = rows_[k].is_equality ? 0 : 1;
  if (!BorderedZhangGao::measure()) return;
  s_ = is_inequality_ * row_excess_.array().max(kFirstSlack * row_sizes_.array());
  v_ = (is_inequality_ > 0).select(mu() / s_.array(), 0);
}

bool BorderedZhangGao::measure() {
  if (!ZhangGao::measure()) return false;
  Scratch scratch;
  MatrixView whitener = scratch.matrix(L_.rows(), L_.rows());
  multiply(U_, L_, L_.transpose(), kLowerLeft | kLowerResult);
  mirror(U_);
  if (!eigenvectors(U_, x_) || !(x_.array() > 0).all()) return false;
  x_ = x_.cwiseSqrt().cwiseInverse();
  multiply(B_, A_, whitener = U_ * x_.asDiagonal());
  for (Index j = 0; j < x_.size(); ++j) {
    means_.col(j) = 2 * x_[j] * x_.array() / (x_.array() + x_[j]);
  }
  congruence(T_, U_.transpose(), offset_);
  lag_ = -(x_.asDiagonal() * T_ * x_.asDiagonal());
  for (Index k = 0; k < v_.size(); ++k) {
    const HeldRow& row = rows_[k];
    congruence(N_[k], U_.transpose(), row.C);
    N_[k].array() *= means_.array();
    row_excess_[k] = row.b - N_[k].trace() - row.g.dot(u_) - s_[k];
    row_sizes_[k] = N_[k].norm() + std::abs(N_[k].trace()) + row.g.norm() * x_.minCoeff();
    lag_ += v_[k] * N_[k];
    imbalance_ -= v_[k] * row.g;
  }
  return row_excess_.allFinite();
}

double BorderedZhangGao::gap() const {
  return ZhangGao::gap() + v_.cwiseAbs().dot(s_ + row_excess_.cwiseAbs()) + lag_.squaredNorm();
}

double BorderedZhangGao::dual_residual() const {
  return std::max({ZhangGao::dual_residual(), largest(row_excess_.cwiseQuotient(row_sizes_)),
                   largest(lag_) / 10});
}

MatrixView BorderedZhangGao::change_in(double* response) const {
  return {response + u_.size() + 2 * y_.size(), L_.rows(), L_.rows()};
}

// D changes each h by -b'D b / 2 h.
void BorderedZhangGao::respond(ConstMatrixRef D, const Vector& centrality, const Vector& excess,
                               const Vector& imbalance, VectorRef response) {
  MatrixView change = change_in(response.data());
  Vector moved(y_.size());
  change_in_h(change = D, moved);
  solve(centrality, moved = excess - moved, imbalance);
  response.head(u_.size() + 2 * y_.size()) << du_, dy_, dz_;
  weighted_moments(B_, dy_, change);
  mirror(change);
  change += D;
}

// X changes by -means o change / 2.
Vector BorderedZhangGao::changes_of_rows(VectorRef response) const {
  Vector changes(v_.size());
  for (Index k = 0; k < v_.size(); ++k) {
    changes[k] = rows_[k].g.dot(response.head(u_.size())) -
                 N_[k].cwiseProduct(change_in(response.data())).sum() / 2;
  }
  return changes;
}

void BorderedZhangGao::factor_border() {
  const Vector zeros = Vector::Zero(y_.size());
  Matrix K(v_.size(), v_.size());
  for (Index k = 0; k < v_.size(); ++k) {
    respond(N_[k], zeros, zeros, -rows_[k].g, columns_.col(k));
    K.col(k) = changes_of_rows(columns_.col(k));
    K(k, k) += kBorderRidge * K(k, k) - (is_inequality_[k] > 0 ? s_[k] / v_[k] : 0);
  }
  border_.compute(K);
}

// The rows' equations are  change + ds = excess  and  v ds + s dv = centrality.
void BorderedZhangGao::find_direction(const Vector& centrality, const Vector& row_centrality) {
  const Vector rest = (is_inequality_ > 0).select(row_centrality.cwiseQuotient(v_), 0);
  Scratch scratch;
  MatrixView dX = scratch.matrix(x_.size(), x_.size()),
             error = scratch.matrix(x_.size(), x_.size());
  MatrixView product = scratch.matrix(x_.size(), x_.size());
  anderson_.forget();
  for (int pass = 1;; ++pass) {
    respond(error = lag_ + curvature_, centrality, excess_, imbalance_, response_);
    dv_ = border_.solve(row_excess_ - rest - changes_of_rows(response_));
    for (Index k = 0; k < v_.size(); ++k) response_ += dv_[k] * columns_.col(k);
    const MatrixView change = change_in(response_.data());
    multiply(product, dX = means_.cwiseProduct(change) / -2, T_);
    error = means_.cwiseProduct(product + product.transpose()) / -2 - curvature_;
    if (pass == kMaxBorderPasses || error.norm() <= kPassAccuracy * change.norm()) break;
    anderson_.advance(VectorView(curvature_.data(), error.size()),
                      VectorView(error.data(), error.size()));
  }
  ds_ = (is_inequality_ > 0).select(rest - s_.cwiseProduct(dv_).cwiseQuotient(v_), 0);
  du_ = response_.head(u_.size());
  dy_ = response_.segment(u_.size(), y_.size());
  dz_ = response_.segment(u_.size() + y_.size(), y_.size());
}

double BorderedZhangGao::longest_bordered_step() const {
  double longest = longest_step();
  for (Index k = 0; k < v_.size(); ++k) {
    const double steepest = is_inequality_[k] > 0 ? std::min(dv_[k] / v_[k], ds_[k] / s_[k]) : 0;
    if (steepest < 0) longest = std::min(longest, -1 / steepest);
  }
  return longest;
}

double BorderedZhangGao::step() {
  choose_near_facets();
  factor();
  factor_border();
  curvature_.setZero();
  Vector row_target = -v_.cwiseProduct(s_);
  find_direction(target_ = -y_.cwiseProduct(z_), row_target);
  const double affine = std::min(1.0, longest_bordered_step());
  const double products = y_.dot(z_) + v_.dot(s_);
  const double predicted =
      (y_ + affine * dy_).dot(z_ + affine * dz_) + (v_ + affine * dv_).dot(s_ + affine * ds_);
  const double errors = y_.dot(excess_.cwiseAbs()) + v_.cwiseProduct(row_excess_).cwiseAbs().sum();
  const double goal = centering(predicted / products, errors / products) * products /
                      (y_.size() + is_inequality_.sum());
  target_.array() += goal - dy_.array() * dz_.array();
  row_target.array() += goal - dv_.array() * ds_.array();
  find_direction(target_, row_target);

  Scratch scratch;
  const double loss =
      -least_eigenvalue(tridiagonalize(change_in(response_.data()), scratch), -kLargestLoss);
  const double length = std::min(kLargestLoss / loss, reach(affine) * longest_bordered_step());
  advance(length);
  v_ += length * dv_;
  s_ += length * ds_;
  lag_ += curvature_;
  for (Index k = 0; k < v_.size(); ++k) lag_ += dv_[k] * N_[k];
  U_ *= x_.cwiseInverse().asDiagonal();
  congruence(lag_, U_, lag_);
  offset_ += length * lag_;
  return length;
}

}  // namespace maxdet
