#include <cmath>
#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/packets.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"
#include "methods/specialists/lasso.hpp"

namespace maxdet {
namespace {

constexpr int kMaxGradientSteps = 500, kMaxHalvings = 30;
// Conjugate gradients cut the residual by the decrement, within these bounds.
constexpr double kLoosestForcing = 0.1, kTightestForcing = 1e-3;
constexpr double kSufficientDecrease = 1e-4;
// With more than this fraction of the entries free, matrix products are the faster.
constexpr double kFullFraction = 0.2;
constexpr Index kRowsInCache = 64;

}  // namespace

FreeSetNewton::FreeSetNewton(const Lasso& lasso) : lasso_(lasso), starts_(lasso.S.rows() + 1) {
  const Index order = lasso.S.rows();
  for (Matrix* each : {&X_, &W_, &trial_, &L_, &half_}) each->resize(order, order);
  rows_.resize(triangle(order));
  for (Vector* each : {&gradient_, &signs_, &multiplicity_, &direction_, &residual_,
                       &preconditioned_, &search_, &image_}) {
    each->resize(triangle(order));
  }
}

// Leaves the factor of X in `L_`.
double FreeSetNewton::objective_at(const Matrix& X) {
  L_ = X;
  if (!cholesky(L_)) return kInfinity;
  return (lasso_.S.cwiseProduct(X) + lasso_.alpha.cwiseProduct(X.cwiseAbs())).sum() -
         log_det_from(L_);
}

bool FreeSetNewton::move_to(const Matrix& X) {
  const double objective = objective_at(X);
  if (!std::isfinite(objective)) return false;
  X_ = X;
  objective_ = objective;
  choose_free_set();
  return true;
}

double FreeSetNewton::dual_offset(Index p, Index q) const {
  const double alpha = lasso_.alpha(p, q);
  if (X_(p, q) != 0) return std::copysign(alpha, X_(p, q));
  return std::clamp(W_(p, q) - lasso_.S(p, q), -alpha, alpha);
}

void FreeSetNewton::choose_free_set() {
  invert_lower(L_);
  inverse_from(L_, W_);
  count_ = 0;
  for (Index q = 0; q < X_.cols(); ++q) {
    for (Index p = q; p < X_.rows(); ++p) {
      const double pull = W_(p, q) - lasso_.S(p, q), offset = dual_offset(p, q);
      if (X_(p, q) == 0 && offset == pull) continue;
      rows_[count_] = static_cast<int>(p);
      gradient_[count_] = offset - pull;
      signs_[count_] = offset;
      multiplicity_[count_++] = p == q ? 1 : 2;
    }
    starts_[q + 1] = static_cast<int>(count_);
  }
  sandwich(X_, gradient_, preconditioned_);
  decrement_ = std::sqrt(std::abs(inner(gradient_, preconditioned_)));
}

double FreeSetNewton::inner(Vector& a, Vector& b) {
  return values(a).cwiseProduct(values(multiplicity_)).dot(values(b));
}

// out = M D M on the free set, where D has the entries `in`. Entry (p, q) is the product of column
// p of D M with column q of M.
void FreeSetNewton::sandwich(const Matrix& M, Vector& in, Vector& out) {
  const Index order = M.rows();
  const auto for_column = [&](Index q, const auto& visit) {
    for (int at = starts_[q]; at < starts_[q + 1]; ++at) visit(at, rows_[at]);
  };
  if (count_ > kFullFraction * triangle(order)) {
    half_.setZero();
    for (Index q = 0; q < order; ++q)
      for_column(q, [&](int at, int p) { half_(p, q) = half_(q, p) = in[at]; });
    congruence(half_, M, half_);
    for (Index q = 0; q < order; ++q) for_column(q, [&](int at, int p) { out[at] = half_(p, q); });
    return;
  }
  const double flops = kStreamCost * count_ * order;
  parallel_chunks(order, kRowsInCache, flops, [&](Index first, Index rows) {
    Scratch scratch;
    MatrixView strip = scratch.matrix(kRowsInCache, order),
               product = scratch.matrix(kRowsInCache, order);
    strip.topRows(rows) = M.middleRows(first, rows);
    product.setZero();
    for (Index q = 0; q < order; ++q) {
      for_column(q, [&](int at, int p) {
        simd::add_multiple(&product(0, q), in[at], &strip(0, p), rows);
        if (p != q) simd::add_multiple(&product(0, p), in[at], &strip(0, q), rows);
      });
    }
    half_.middleCols(first, rows) = product.topRows(rows).transpose();
  });
  parallel_chunks(order, kRowsInCache / 4, flops, [&](Index first, Index columns) {
    for (Index q = first; q < first + columns; ++q) {
      for_column(q, [&](int at, int p) { out[at] = simd::dot(&half_(0, p), &M(0, q), order); });
    }
  });
}

void FreeSetNewton::find_direction() {
  const double goal =
      square(decrement_ * std::clamp(decrement_, kTightestForcing, kLoosestForcing));
  values(direction_).setZero();
  values(residual_) = -values(gradient_);
  values(search_) = -values(preconditioned_);
  double size = square(decrement_);
  for (int count = 0; count < kMaxGradientSteps && size > goal; ++count) {
    sandwich(W_, search_, image_);
    const double length = size / inner(search_, image_);
    values(direction_) += length * values(search_);
    values(residual_) -= length * values(image_);
    sandwich(X_, residual_, preconditioned_);
    const double earlier = std::exchange(size, inner(residual_, preconditioned_));
    values(search_) = values(preconditioned_) + size / earlier * values(search_);
  }
}

double FreeSetNewton::step() {
  find_direction();
  const double noise = 16 * kEpsilon * X_.rows() * (1 + std::abs(objective_));
  double length = 1;
  for (int count = 0; count < kMaxHalvings; ++count, length /= 2) {
    trial_ = X_;
    double slope = 0;
    for (Index q = 0; q < X_.cols(); ++q) {
      for (int at = starts_[q]; at < starts_[q + 1]; ++at) {
        const int p = rows_[at];
        const double entry = X_(p, q) + length * direction_[at];
        trial_(p, q) = trial_(q, p) = entry * signs_[at] < 0 ? 0 : entry;
        slope += multiplicity_[at] * gradient_[at] * (trial_(p, q) - X_(p, q));
      }
    }
    const double objective = objective_at(trial_);
    if (!(objective <= objective_ + kSufficientDecrease * slope + noise)) continue;
    X_.swap(trial_);
    objective_ = objective;
    choose_free_set();
    return length;
  }
  return 0;
}

}  // namespace maxdet
