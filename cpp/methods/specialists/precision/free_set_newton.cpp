#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/packets.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"
#include "methods/specialists/precision/box.hpp"

namespace maxdet {
namespace {

constexpr int kMaxGradientSteps = 500, kMaxHalvings = 30;
// After this many systems that conjugate gradients cannot solve, a factorization is the better way.
constexpr int kMaxGradientFailures = 2;
// Conjugate gradients cut the residual by the decrement, within these bounds.
constexpr double kLoosestForcing = 0.1, kTightestForcing = 1e-3;
constexpr double kSufficientDecrease = 1e-4;
// With more than this fraction of the entries free, matrix products are the faster.
constexpr double kFullFraction = 0.2;
constexpr Index kRowsInCache = 64;
// A scattered product costs as much as this many along whole columns.
constexpr double kScatteredOverStreamed = 12;

}  // namespace

FreeSetNewton::FreeSetNewton(const Box& box)
    : box_(box), starts_(box.order() + 1), column_starts_(box.order() + 2) {
  const Index order = box.order();
  for (Matrix* each : {&X_, &W_, &trial_, &L_, &half_}) each->resize(order, order);
  rows_.reserve(triangle(order));
  column_rows_.reserve(order * order);
  column_places_.reserve(order * order);
  for (Vector* each : {&gradient_, &signs_, &multiplicity_, &direction_, &residual_,
                       &preconditioned_, &search_, &image_}) {
    each->resize(triangle(order));
  }
}

// Leaves the factor of X in `L_`.
double FreeSetNewton::objective_at(const Matrix& X) {
  double cost = 0;
  for (Index q = 0; q < X.cols(); ++q) {
    for (Index p = q; p < X.rows(); ++p) {
      const double entry = L_(p, q) = X(p, q);
      if (entry != 0) cost += (p == q ? 1 : 2) * entry * box_.complement(p, q, entry, 0);
    }
  }
  return std::isfinite(cost) && cholesky(L_) ? cost - log_det_from(L_) : kInfinity;
}

bool FreeSetNewton::move_to(const Matrix& X) {
  const double objective = objective_at(X);
  if (!std::isfinite(objective)) return false;
  X_ = X;
  objective_ = objective;
  choose_free_set();
  return true;
}

void FreeSetNewton::write(InversePair& pair) const {
  pair.X = X_;
  pair.W.resize(X_.rows(), X_.cols());
  for (Index q = 0; q < X_.cols(); ++q) {
    for (Index p = 0; p < X_.rows(); ++p) pair.W(p, q) = box_.complement(p, q, X_(p, q), W_(p, q));
  }
}

void FreeSetNewton::choose_free_set() {
  invert_lower(L_);
  inverse_from(L_, W_);
  count_ = 0;
  rows_.clear();
  for (Index q = 0; q < X_.cols(); ++q) {
    for (Index p = q; p < X_.rows(); ++p) {
      const double entry = X_(p, q), gradient = box_.complement(p, q, entry, W_(p, q)) - W_(p, q);
      const bool has_kink = box_.lower(p, q) < box_.upper(p, q);
      if (entry == 0 && gradient == 0 && has_kink) continue;
      rows_.push_back(static_cast<int>(p));
      gradient_[count_] = gradient;
      signs_[count_] = !has_kink ? 0 : entry != 0 ? entry : -gradient;
      multiplicity_[count_++] = p == q ? 1 : 2;
    }
    starts_[q + 1] = static_cast<int>(count_);
  }
  std::fill(column_starts_.begin(), column_starts_.end(), 0);
  const auto for_both_triangles = [&](const auto& visit) {
    for_each_free([&](int at, int p, Index q) {
      visit(at, p, q);
      if (p != q) visit(at, static_cast<int>(q), p);
    });
  };
  for_both_triangles([&](int, int, Index q) { ++column_starts_[q + 2]; });
  std::partial_sum(column_starts_.begin(), column_starts_.end(), column_starts_.begin());
  column_rows_.resize(column_starts_.back());
  column_places_.resize(column_starts_.back());
  for_both_triangles([&](int at, int p, Index q) {
    column_rows_[column_starts_[q + 1]] = p;
    column_places_[column_starts_[q + 1]++] = at;
  });
  precondition(gradient_, preconditioned_);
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

// X D X on the free set, which holds all of X: for each column, two sparse products and a gather.
void FreeSetNewton::precondition(Vector& in, Vector& out) {
  const Index order = X_.rows();
  if (kScatteredOverStreamed * length(column_rows_) > X_.size()) return sandwich(X_, in, out);
  Scratch scratch;
  VectorView column = scratch.vector(order), entries = scratch.vector(X_.size());
  for_each_free([&](int at, int p, Index q) { entries[at] = X_(p, q); });
  const auto for_column = [&](Index q, const auto& visit) {
    for (int k = column_starts_[q]; k < column_starts_[q + 1]; ++k) {
      visit(column_rows_[k], column_places_[k]);
    }
  };
  column.setZero();
  for (Index q = 0; q < order; ++q) {
    for_column(q, [&](int r, int of_X) {
      for_column(r, [&](int s, int of_D) { column[s] += in[of_D] * entries[of_X]; });
    });
    for (int at = starts_[q]; at < starts_[q + 1]; ++at) {
      double sum = 0;
      for_column(rows_[at], [&](int s, int of_X) { sum += entries[of_X] * column[s]; });
      out[at] = sum;
    }
    for_column(q, [&](int r, int) { for_column(r, [&](int s, int) { column[s] = 0; }); });
  }
}

bool FreeSetNewton::conjugate_gradients(double reduction) {
  values(direction_).setZero();
  precondition(residual_, search_);
  double size = inner(residual_, search_);
  const double goal = square(reduction) * size;
  for (int count = 0; count < kMaxGradientSteps && size > goal; ++count) {
    sandwich(W_, search_, image_);
    const double length = size / inner(search_, image_);
    values(direction_) += length * values(search_);
    values(residual_) -= length * values(image_);
    precondition(residual_, preconditioned_);
    const double earlier = std::exchange(size, inner(residual_, preconditioned_));
    values(search_) = values(preconditioned_) + size / earlier * values(search_);
    Interruptible::progress(kStreamCost * count_ * X_.rows());
  }
  return size <= goal;
}

void FreeSetNewton::respond(Matrix& C) {
  for_each_free([&](int at, int p, Index q) { residual_[at] = C(p, q); });
  conjugate_gradients(kTightestForcing);
  C.setZero();
  for_each_free([&](int at, int p, Index q) { C(p, q) = C(q, p) = direction_[at]; });
}

double FreeSetNewton::step() {
  values(residual_) = -values(gradient_);
  const double forcing = std::clamp(decrement_, kTightestForcing, kLoosestForcing);
  if (!conjugate_gradients(forcing) && ++failures_ > kMaxGradientFailures) return 0;
  const double noise = 16 * kEpsilon * X_.rows() * (1 + std::abs(objective_));
  double length = 1;
  for (int count = 0; count < kMaxHalvings; ++count, length /= 2) {
    if (count == 0) trial_ = X_;
    double slope = 0;
    for_each_free([&](int at, int p, Index q) {
      const double entry = X_(p, q) + length * direction_[at];
      trial_(p, q) = trial_(q, p) = entry * signs_[at] < 0 ? 0 : entry;
      slope += multiplicity_[at] * gradient_[at] * (trial_(p, q) - X_(p, q));
    });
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
