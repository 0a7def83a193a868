#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/packets.hpp"
#include "linalg/scratch.hpp"
#include "methods/specialists/lasso.hpp"

namespace maxdet {
namespace {

// Each regression is solved to this fraction of the last sweep's change.
constexpr double kInnerFraction = 0.01;
constexpr int kMaxPasses = 200, kMaxWidenings = 20;

double shrunk(double value, double by) {
  return std::copysign(std::max(std::abs(value) - by, 0.0), value);
}

}  // namespace

// Shrinking all covariances by one factor keeps S semidefinite, and makes it definite.
ColumnDescent::ColumnDescent(const Lasso& lasso)
    : lasso_(lasso), beta_(Matrix::Zero(lasso.S.rows(), lasso.S.rows())), fitted_(lasso.S.rows()) {
  const Matrix &S = lasso.S, &alpha = lasso.alpha;
  double fraction = 1;
  for (Index q = 0; q < S.cols(); ++q) {
    for (Index p = q + 1; p < S.rows(); ++p) {
      if (alpha(p, q) > 0) fraction = std::min(fraction, alpha(p, q) / std::abs(S(p, q)));
    }
  }
  W_ = (alpha.array() > 0).select((1 - fraction) * S, S);
  W_.diagonal() = S.diagonal() + alpha.diagonal();
  roots_ = W_.diagonal().cwiseSqrt();
  Matrix L = W_;
  has_started_ = cholesky(L);
  active_.reserve(S.rows());
}

// Minimizes beta'W beta / 2 - s'beta + alpha |beta| over the active coefficients.
void ColumnDescent::descend(Index j, double accuracy) {
  const Index count = length(active_);
  Scratch scratch;
  MatrixView gram(scratch.vector(W_.size()).data(), count, count);
  double *slope = scratch.vector(W_.rows()).data(), *inverse = scratch.vector(W_.rows()).data();
  for (Index b = 0; b < count; ++b) {
    const double* column = &W_(0, active_[b]);
    for (Index a = 0; a < count; ++a) gram(a, b) = column[active_[a]];
    slope[b] = lasso_.S(active_[b], j) - fitted_[active_[b]];
    inverse[b] = 1 / gram(b, b);
  }
  for (int pass = 0; pass < kMaxPasses; ++pass) {
    double moved = 0;
    for (Index a = 0; a < count; ++a) {
      const int p = active_[a];
      const double old = beta_(p, j);
      beta_(p, j) = shrunk(slope[a] + gram(a, a) * old, lasso_.alpha(p, j)) * inverse[a];
      if (beta_(p, j) == old) continue;
      simd::add_multiple(slope, old - beta_(p, j), &gram(0, a), count);
      moved = std::max(moved, std::abs(old - beta_(p, j)) * roots_[p]);
    }
    if (moved <= accuracy * roots_[j]) break;
  }
}

void ColumnDescent::regress(Index j, double accuracy) {
  const Index order = W_.rows();
  const auto fit = [&] {
    fitted_.setZero();
    for (Index p = 0; p < order; ++p) {
      if (beta_(p, j) != 0) simd::add_multiple(fitted_.data(), beta_(p, j), &W_(0, p), order);
    }
  };
  fit();
  for (int round = 0; round < kMaxWidenings; ++round) {
    active_.clear();
    bool has_widened = false;
    for (int p = 0; p < order; ++p) {
      const double excess = std::abs(lasso_.S(p, j) - fitted_[p]) - lasso_.alpha(p, j);
      if (p == j || (beta_(p, j) == 0 && excess <= 0)) continue;
      active_.push_back(p);
      has_widened = has_widened || (beta_(p, j) == 0 && excess > accuracy * roots_[p] * roots_[j]);
    }
    if (round > 0 && !has_widened) break;
    descend(j, accuracy);
    fit();
  }
}

double ColumnDescent::sweep() {
  const double accuracy = kInnerFraction * std::min(change_, 0.1);
  change_ = 0;
  for (Index j = 0; j < W_.rows(); ++j) {
    regress(j, accuracy);
    fitted_[j] = W_(j, j);
    change_ = std::max(change_, largest((fitted_ - W_.col(j)).cwiseQuotient(roots_)) / roots_[j]);
    W_.col(j) = fitted_;
    W_.row(j) = fitted_;
  }
  return change_;
}

void ColumnDescent::write_precision(Matrix& X) const {
  for (Index j = 0; j < W_.rows(); ++j) {
    const double diagonal = 1 / (W_(j, j) - W_.col(j).dot(beta_.col(j)));
    X.col(j) = -diagonal * beta_.col(j);
    X(j, j) = diagonal;
  }
  for (Index q = 0; q < X.cols(); ++q) {
    for (Index p = q + 1; p < X.rows(); ++p) {
      X(p, q) = X(q, p) = X(p, q) * X(q, p) > 0 ? (X(p, q) + X(q, p)) / 2 : 0;
    }
  }
}

}  // namespace maxdet
