#include "methods/specialists/design/pool.hpp"

#include <algorithm>

#include "linalg/cholesky.hpp"
#include "linalg/forms.hpp"
#include "linalg/packets.hpp"
#include "linalg/pages.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"
#include "methods/specialists/design/nonnegative_quadratic.hpp"

namespace maxdet::design {
namespace {

// A pivot that is this small beside its terms shows dependent vectors.
constexpr double kLeastPivot = 1e-6;
// A first design is sought among so many vectors for each row.
constexpr Index kSpanningPerRow = 12;
// The Hessian grows from step to step, and fresh memory is slow, so it takes room to spare.
constexpr double kHessianGrowth = 2;
// Above this error a Newton step needs the help of exchanges, with so many vectors for each row.
constexpr double kExchangeError = 0.05;
constexpr Index kExchangesPerRow = 8;
// A Newton step is solved to error * min(first, second * error), which converges quadratically.
constexpr double kRoughestStep = 0.1, kStepOverError = 0.3;
// log det is self-concordant, so a step that promises less than this may be taken whole.
constexpr double kSafeDecrease = 0.02;
constexpr double kSufficientDecrease = 0.01, kShortestStep = 1e-3;

}  // namespace

void write_form(ConstMatrixRef W, MatrixRef T) {
  for (Index q = 0; q < W.cols(); ++q) {
    for (Index p = 0; p < W.rows(); ++p) T(p, q) = p < q ? 0 : (p > q ? 2 : 1) * W(p, q);
  }
}

Indices best_of_runs(const Indices& candidates, ConstVectorRef scores, Index count) {
  const Index size = length(candidates);
  if (size <= count) return candidates;
  Indices best(count);
  for (Index run = 0; run < count; ++run) {
    best[run] = *std::max_element(candidates.begin() + run * size / count,
                                  candidates.begin() + (run + 1) * size / count,
                                  [&](int i, int j) { return scores[i] < scores[j]; });
  }
  return best;
}

bool Pool::start(Matrix V, Vector weights) {
  if (V.cols() < V.rows()) return false;
  V_ = std::move(V);
  x_ = std::move(weights);
  variances_.resize(x_.size());
  root_.resize(V_.rows(), V_.rows());
  inverse_.resize(V_.rows(), V_.rows());
  const Index stride = std::max<Index>(1, V_.cols() / (kSpanningPerRow * V_.rows()));
  if (x_.isZero(0) && !span(stride) && (stride == 1 || !span(1))) return false;
  if (!factor()) return false;
  measure();
  return true;
}

// Kumar and Yildirim's start, by elimination so that units do not matter: each vector is the
// farthest along a direction that is orthogonal to the earlier ones.
bool Pool::span(Index stride) {
  const Index order = V_.rows();
  x_.setZero();
  Matrix& directions = root_.setIdentity();
  for (Index k = 0; k < order; ++k) {
    const double* direction = &directions(0, k);
    Index best = 0;
    double pivot = 0;
    for (Index i = 0; i < V_.cols(); i += stride) {
      const double along = simd::dot(direction, &V_(0, i), k + 1);
      if (std::abs(along) > std::abs(pivot)) pivot = along, best = i;
    }
    const double terms = directions.col(k).cwiseProduct(V_.col(best)).cwiseAbs().sum();
    if (!(std::abs(pivot) > kLeastPivot * terms)) return false;
    x_[best] = 1;
    for (Index j = k + 1; j < order; ++j) {
      const double along = simd::dot(&directions(0, j), &V_(0, best), j + 1);
      simd::add_multiple(&directions(0, j), -along / pivot, direction, k + 1);
    }
    Interruptible::progress(kStreamCost * V_.size() / stride);
  }
  return true;
}

// Also gives the weights their best scale.
bool Pool::factor() {
  const Index order = V_.rows(), count = x_.size();
  x_ *= order / x_.sum();
  Scratch scratch;
  MatrixView used = scratch.matrix(order, count);
  VectorView weights = scratch.vector(count);
  Index at = 0;
  for (Index i = 0; i < x_.size(); ++i) {
    if (!(x_[i] > 0)) continue;
    std::copy_n(&V_(0, i), order, &used(0, at));
    weights[at++] = x_[i];
  }
  add_outer_products({root_.setZero().data(), order, order}, {used.data(), order, at},
                     weights.data());
  if (!cholesky(root_)) return false;
  log_det_ = log_det_from(root_);
  invert_lower(root_);
  inverse_from(root_, inverse_);
  return true;
}

void Pool::measure() {
  constexpr Index kChunk = 240;
  const Index order = V_.rows();
  Scratch scratch;
  MatrixView T = scratch.matrix(order, order);
  write_form(inverse_, T);
  parallel_chunks(V_.cols(), kChunk, V_.size() * order, [&](Index first, Index count) {
    quadratic_forms({T.data(), order, order}, {&V_(0, first), order, count}, &variances_[first]);
  });
  error_ = variances_.maxCoeff() - 1;
  for (Index i = 0; i < x_.size(); ++i) {
    if (x_[i] > 0) error_ = std::max(error_, 1 - variances_[i]);
  }
}

// Gives each vector in turn its best weight, with a rank-one update of M^-1. Once one of a cluster
// has entered its neighbours no longer gain, so those that enter are spread out.
void Pool::exchange(Indices entering) {
  std::sort(entering.begin(), entering.end(),
            [&](int i, int j) { return variances_[i] > variances_[j]; });
  const Index order = V_.rows();
  Scratch scratch;
  VectorView image = scratch.vector(order);
  for (const int i : entering) {
    for (Index p = 0; p < order; ++p) image[p] = simd::dot(&inverse_(0, p), &V_(0, i), order);
    const double variance = simd::dot(image.data(), &V_(0, i), order);
    if (!(variance > 1)) continue;
    x_[i] = 1 - 1 / variance;
    const double factor = -x_[i] / variance;
    for (Index p = 0; p < order; ++p) {
      simd::add_multiple(&inverse_(0, p), factor * image[p], image.data(), order);
    }
  }
}

// The gradient is 1 - variances, and the Hessian has the entries (v_i' M^-1 v_j)^2.
bool Pool::newton_step(const Indices& chosen, double aim) {
  const Index order = V_.rows(), count = length(chosen);
  Scratch scratch;
  MatrixView V = scratch.matrix(order, count), images = scratch.matrix(order, count);
  if (hessian_.size() < count * count) {
    hessian_ = Vector();
    hessian_ = long_vector(kHessianGrowth * count * count);
  }
  MatrixView H(hessian_.data(), count, count);
  VectorView from = scratch.vector(count), to = scratch.vector(count);
  VectorView gradient = scratch.vector(count), slopes = scratch.vector(count);
  for (Index at = 0; at < count; ++at) {
    std::copy_n(&V_(0, chosen[at]), order, &V(0, at));
    from[at] = x_[chosen[at]];
  }
  multiply(images, root_, V, kLowerLeft);
  multiply(H, images.transpose(), images, kLowerResult);
  gradient = 1 - H.diagonal().array();
  parallel_for(count, kStreamCost * triangle(count), [&](Index q) {
    auto lower = H.col(q).tail(count - q);
    lower = lower.cwiseAbs2();
  });
  mirror(H);
  const double error = std::min(error_, 1.0);
  minimize_nonnegative(H, to = from, slopes = gradient,
                       std::max(aim / 2, std::min(kRoughestStep, kStepOverError * error) * error));

  const double promised = gradient.dot(from - to), before = log_det_;
  for (step_ = 1; step_ > kShortestStep; step_ /= 2) {
    for (Index at = 0; at < count; ++at) x_[chosen[at]] = (1 - step_) * from[at] + step_ * to[at];
    if (!factor()) continue;
    if (promised < kSafeDecrease || log_det_ - before > kSufficientDecrease * step_ * promised) {
      return true;
    }
  }
  return false;
}

bool Pool::improve(double aim, double memory_limit) {
  const Index order = V_.rows();
  Indices violators, chosen;
  violators.reserve(x_.size());
  chosen.reserve(x_.size());
  for (int i = 0; i < x_.size(); ++i) {
    if (variances_[i] > 1 + aim / 2 && x_[i] == 0) violators.push_back(i);
  }
  if (error_ > kExchangeError && !violators.empty()) {
    exchange(best_of_runs(violators, variances_, kExchangesPerRow * order));
    if (!factor()) return false;
  }
  for (int i = 0; i < x_.size(); ++i) {
    if (x_[i] > 0) chosen.push_back(i);
  }
  for (const int i : best_of_runs(violators, variances_, order + length(chosen) / 2)) {
    if (x_[i] == 0) chosen.push_back(i);
  }
  // The Hessian and a factor.
  if ((kHessianGrowth + 1) * sizeof(double) * square(length(chosen)) > memory_limit) return false;
  if (!newton_step(chosen, aim)) return false;
  measure();
  return true;
}

}  // namespace maxdet::design
