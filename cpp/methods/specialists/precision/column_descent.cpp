#include "methods/specialists/precision/column_descent.hpp"

#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

// A regression's accuracy and slack, as fractions of the last sweep's largest change. That counts
// as no more than the third figure, times the margin.
constexpr double kInnerFraction = 0.04, kSlackFraction = 0.2, kLargestChange = 0.3;
// The pace grows while the rate is above this, and above the relaxation less one.
constexpr double kGoodRate = 0.1, kMaxSpeedup = 1.4, kMaxPace = 4;
// A warm start is past the first, wild sweeps. It begins with a usual pace, and a usual change.
constexpr double kWarmPace = 1.5, kWarmChange = 0.03;
// A column with k terms takes the work k (order + 20 k). A sweep with less than the second figure,
// a few milliseconds, has one lane: more would converge a little more slowly, and fill the cache.
constexpr double kWorkOfGramEntry = 20, kSharedWork = 2.5e7;
constexpr Index kUsualTerms = 32, kLaneLength = 32, kLeastLanes = 8, kMostLanes = 32;
// Of a regression on the columns that move with its own. Relaxation magnifies it by the pace.
constexpr double kLaneCoupling = 0.1;
constexpr Index kColumnChunk = 64;

}  // namespace

ColumnDescent::ColumnDescent(const Box& box, const Matrix& W, const Matrix& X, double margin)
    : box_(box),
      margin_(margin),
      W_(padded_rows(box.order()), box.order()),
      scale_(W.diagonal().cwiseSqrt().cwiseInverse()),
      beta_(box.order()),
      is_moving_(box.order()) {
  const Index order = box.order();
  if (X.size() > 0) {
    pace_ = kWarmPace;
    largest_change_ = kWarmChange * margin;
  }
  W_.topRows(order) = W;
  W_.bottomRows(W_.rows() - order).setZero();
  for (Index j = 0; j < order; ++j) {
    beta_[j].reserve(kUsualTerms);
    if (X.size() == 0 || !(X(j, j) > 0)) continue;
    for (int p = 0; p < order; ++p) {
      if (p == j || X(p, j) == 0) continue;
      beta_[j].push_back({p, -X(p, j) / X(j, j), box.lower(p, j), box.upper(p, j)});
    }
  }
}

// Returns the flops of a column. The lanes depend on the work alone, so the answer does not depend
// on the threads.
double ColumnDescent::divide_into_lanes() {
  const Index order = box_.order();
  double work = 0;
  for (const SparseColumn& beta : beta_) {
    const double terms = change_ < kInfinity ? length(beta) : kUsualTerms;
    work += terms * (order + kWorkOfGramEntry * terms);
  }
  const Index count =
      work < kSharedWork ? 1 : std::clamp(order / kLaneLength, kLeastLanes, kMostLanes);
  lanes_.resize(count);
  for (Index k = 0; k < count; ++k) lanes_[k] = {k * order / count, (k + 1) * order / count};
  proposals_.resize(W_.rows(), count);
  return kStreamCost * work / order;
}

// Keeps the lanes whose columns hardly regress on those kept before them. To move these at once is
// nearly the same as to move them in turn, but for the entries that they share.
void ColumnDescent::choose_independent() {
  if (moving_.size() < 2) return;
  Index kept = 0;
  for (Lane* lane : moving_) {
    double coupling = 0;
    for (const Regressor& term : beta_[lane->next]) {
      if (is_moving_[term.row]) coupling += std::abs(term.value) / scale_[term.row];
    }
    if (coupling * scale_[lane->next] > kLaneCoupling * margin_ / pace_) continue;
    is_moving_[lane->next] = true;
    moving_[kept++] = lane;
  }
  moving_.resize(kept);
  for (const Lane* lane : moving_) is_moving_[lane->next] = false;
}

void ColumnDescent::propose(const Regression& regression, Lane& lane) {
  const Index order = box_.order(), j = lane.next;
  auto column = proposal(lane).head(order);
  const auto old = W_.col(j).head(order);
  const double error = regression.solve(j, beta_[j], column.data());
  const auto change = (column - old).cwiseProduct(scale_);
  lane.largest_change = std::max(error, change.cwiseAbs().maxCoeff() * scale_[j]);
  lane.squared_change = square(error) + change.squaredNorm() * square(scale_[j]);
  column =
      (old + relaxation() * (column - old)).cwiseMax(box_.lower.col(j)).cwiseMin(box_.upper.col(j));
}

// An entry that two columns share is what the later one would have made it.
void ColumnDescent::commit() {
  const Index order = box_.order(), stride = W_.rows();
  for (Index later = 1; later < length(moving_); ++later) {
    const Index j = moving_[later]->next;
    for (Index earlier = 0; earlier < later; ++earlier) {
      const Index i = moving_[earlier]->next;
      auto moved = proposal(*moving_[earlier]);
      double fitted = 0;
      for (const Regressor& term : beta_[j]) {
        if (term.row == i && term.value != 0) {
          fitted = term.bound();
          break;
        }
        fitted += term.value * moved[term.row];
      }
      moved[j] = proposal(*moving_[later])[i] = std::clamp(
          moved[j] + relaxation() * (fitted - moved[j]), box_.lower(i, j), box_.upper(i, j));
    }
  }
  const double flops = square(kStreamCost) * order * length(moving_);
  parallel_chunks(order, kColumnChunk, flops, [&](Index first, Index count) {
    for (const Lane* lane : moving_) {
      const Index j = lane->next;
      const double* from = proposal(*lane).data();
      double* row = &W_(j, 0);
      for (Index p = first; p < first + count; ++p) row[p * stride] = from[p];
      if (first <= j && j < first + count) std::copy_n(from, order, &W_(0, j));
    }
  });
}

double ColumnDescent::sweep() {
  const Index order = box_.order();
  const double earlier = std::min(largest_change_, kLargestChange * margin_);
  const Regression regression{box_, W_, scale_, kInnerFraction * earlier / pace_,
                              kSlackFraction * earlier};
  const double flops = divide_into_lanes();
  double squares = largest_change_ = 0;
  for (Index left = order; left > 0; left -= length(moving_)) {
    moving_.clear();
    for (Lane& lane : lanes_) {
      if (lane.next < lane.end) moving_.push_back(&lane);
    }
    // The longest first, so that all end together.
    std::sort(moving_.begin(), moving_.end(), [](const Lane* a, const Lane* b) {
      return std::pair(a->next - a->end, a) < std::pair(b->next - b->end, b);
    });
    choose_independent();
    parallel_for(length(moving_), flops * length(moving_),
                 [&](Index k) { propose(regression, *moving_[k]); });
    choose_independent();  // as the regressions may have gained terms
    commit();
    for (Lane* lane : moving_) {
      largest_change_ = std::max(largest_change_, lane->largest_change);
      squares += lane->squared_change;
      ++lane->next;
    }
  }
  adapt_relaxation(std::sqrt(squares) / change_);
  change_ = std::sqrt(squares);
  return change_ <= 2 * order ? change_ : kNaN;  // no correlation exceeds one
}

// Below the best relaxation, the logarithm of the rate of convergence goes as the pace.
void ColumnDescent::adapt_relaxation(double rate) {
  if (rate >= 1) {
    pace_ = std::sqrt(pace_);
  } else if (const double goal = std::max(kGoodRate, relaxation() - 1); rate > goal) {
    pace_ = std::min(kMaxPace, pace_ * std::min(kMaxSpeedup, std::log(goal) / std::log(rate)));
  }
}

double ColumnDescent::write(InversePair& pair) {
  const Index order = box_.order();
  Matrix& X = pair.X;
  X.setZero(order, order);
  for (Index j = 0; j < order; ++j) {
    double unexplained = W_(j, j);
    for (const Regressor& term : beta_[j]) unexplained -= term.value * W_(term.row, j);
    for (const Regressor& term : beta_[j]) X(term.row, j) = -term.value / unexplained;
    X(j, j) = 1 / unexplained;
  }
  for (Index j = 0; j < order; ++j) {
    for (const Regressor& term : beta_[j]) {
      const Index p = term.row;
      const bool agree = (X(p, j) > 0 && X(j, p) > 0) || (X(p, j) < 0 && X(j, p) < 0);
      X(p, j) = X(j, p) = agree ? (X(p, j) + X(j, p)) / 2 : 0;
      if (agree) W_(p, j) = W_(j, p) = X(p, j) > 0 ? term.upper : term.lower;
    }
  }
  pair.W = W_.topRows(order);
  return residual(X);
}

// As correlations, it bounds the root of tr (X W - I)^2, which is Newton's decrement. The
// regressions become those of X.
double ColumnDescent::residual(const Matrix& X) {
  const Index order = box_.order();
  Scratch outer;
  VectorView squares = outer.vector(order);
  const double flops = square(kStreamCost) * X.size();
  parallel_chunks(order, kColumnChunk, flops, [&](Index first, Index count) {
    Scratch scratch;
    VectorView product = scratch.vector(W_.rows());
    for (Index j = first; j < first + count; ++j) {
      for (Regressor& term : beta_[j]) term.value = -X(term.row, j) / X(j, j);
      combine(W_, beta_[j], product.data());
      product = X(j, j) * (W_.col(j) - product);
      product[j] -= 1;
      squares[j] = (product.head(order).cwiseProduct(scale_) / scale_[j]).squaredNorm();
    }
  });
  return std::sqrt(squares.sum());
}

}  // namespace maxdet
