#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/packets.hpp"
#include "linalg/threads.hpp"
#include "methods/specialists/precision/box.hpp"

namespace maxdet {
namespace {

// Each regression is solved to this fraction of the last sweep's change.
constexpr double kInnerFraction = 0.01;
constexpr int kMaxPasses = 200, kMaxWidenings = 20;

// A point of an interval that may be open.
double middle(double lower, double upper) {
  if (lower == -kInfinity) return upper == kInfinity ? 0 : upper;
  return upper == kInfinity ? lower : (lower + upper) / 2;
}

}  // namespace

ColumnDescent::ColumnDescent(const Box& box, const InversePair& earlier)
    : box_(box),
      beta_(Matrix::Zero(box.order(), box.order())),
      fitted_(box.order()),
      roots_(box.upper.diagonal().cwiseSqrt()) {
  active_.reserve(box.order());
  if (earlier.W.size() > 0) {
    W_ = earlier.W.cwiseMax(box.lower).cwiseMin(box.upper);
    W_.diagonal() = box.upper.diagonal();
    has_started_ = is_definite();
  }
  if (has_started_ && (earlier.X.diagonal().array() > 0).all()) {
    beta_ = earlier.X * (-earlier.X.diagonal().cwiseInverse()).asDiagonal();
    beta_.diagonal().setZero();
  }
  has_started_ = has_started_ || start_towards(0);
  if (has_started_) return;
  const auto scale = roots_.cwiseInverse().asDiagonal();
  Matrix least = scale * box.lower.cwiseMax(0) * scale;
  least.diagonal().setZero();
  has_started_ = start_towards(least.maxCoeff());
}

bool ColumnDescent::is_definite() {
  Matrix L = W_;
  if (!cholesky(L)) return false;
  least_pivot_ = square(L.diagonal().cwiseQuotient(roots_).minCoeff());
  return true;
}

// The middle of the box is most often a sample covariance, which is semidefinite. Any step from
// there towards a matrix of equal correlations makes it definite.
bool ColumnDescent::start_towards(double correlation) {
  W_ = box_.lower.binaryExpr(box_.upper, &middle);
  Matrix way = correlation * roots_ * roots_.transpose() - W_;
  way = (box_.lower.array() < box_.upper.array()).select(way, 0);
  double fraction = 1;
  for (Index q = 0; q < W_.cols(); ++q) {
    for (Index p = q + 1; p < W_.rows(); ++p) {
      const double room = (way(p, q) > 0 ? box_.upper(p, q) : box_.lower(p, q)) - W_(p, q);
      if (std::abs(way(p, q)) > kNoise * std::abs(W_(p, q))) {
        fraction = std::min(fraction, room / way(p, q));
      }
    }
  }
  W_ += fraction * way;
  W_.diagonal() = box_.upper.diagonal();
  return is_definite();
}

// Moves each active coefficient the least that brings its entry of W beta into the box.
void ColumnDescent::descend(Index j, double accuracy) {
  const Index count = length(active_);
  Scratch scratch;
  MatrixView gram(scratch.vector(W_.size()).data(), count, count);
  double *fitted = scratch.vector(W_.rows()).data(), *inverse = scratch.vector(W_.rows()).data();
  const double *lower = &box_.lower(0, j), *upper = &box_.upper(0, j);
  for (Index b = 0; b < count; ++b) {
    const double* column = &W_(0, active_[b]);
    for (Index a = 0; a < count; ++a) gram(a, b) = column[active_[a]];
    fitted[b] = fitted_[active_[b]];
    inverse[b] = 1 / gram(b, b);
  }
  for (int pass = 0; pass < kMaxPasses; ++pass) {
    double moved = 0;
    for (Index a = 0; a < count; ++a) {
      const int p = active_[a];
      const double old = beta_(p, j), others = fitted[a] - gram(a, a) * old;
      beta_(p, j) = (std::min(std::max(others, lower[p]), upper[p]) - others) * inverse[a];
      if (beta_(p, j) == old) continue;
      simd::add_multiple(fitted, beta_(p, j) - old, &gram(0, a), count);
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
      const double excess = std::max(box_.lower(p, j) - fitted_[p], fitted_[p] - box_.upper(p, j));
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
    Interruptible::progress(kStreamCost * W_.rows() * (kStreamCost + length(active_)));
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
