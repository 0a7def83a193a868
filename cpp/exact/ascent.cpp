#include "exact/ascent.hpp"

#include <algorithm>

#include "linalg/scratch.hpp"

namespace maxdet::exact {
namespace {

constexpr int kMaxIterations = 30, kMaxHalvings = 12;
// Of the merit.
constexpr double kRoundOff = 1e-10;
// A node that must branch is solved to a share of its distance from the cutoff, within these
// limits, and until the side constraints are broken by no more than `kNearlyMet` runs.
constexpr double kGapOverMargin = 0.5, kLeastGap = kGap / 4, kMostGap = 0.05, kNearlyMet = 0.02;
// The smoothing of E hides about `order` times itself. That starts at the parent's distance from
// the cutoff, and shrinks whenever it is more than Newton's method has left to gain.
constexpr double kMostHidden = 0.1, kSharpening = 4;
// Over the curvature of the merit, which is about order / runs^2.
constexpr double kPenalty = 10;
// If one run gains this much, M is nearly singular, and Newton's method would only double a weight.
constexpr double kHugeGain = 4, kRunsToRestoreRank = 0.5;
// A step moves at most this many of the weights in use, and brings in some others.
constexpr Index kMaxMoving = 1024, kLeastJoining = 8;
// The quadratic is solved until the spread of its slopes has shrunk by this factor.
constexpr double kInnerReduction = 0.1;
constexpr Index kPairsPerWeight = 10;

void keep_highest(Indices& places, const Vector& scores, Index count) {
  if (length(places) <= count) return;
  std::nth_element(places.begin(), places.begin() + count, places.end(),
                   [&](int i, int j) { return scores[i] > scores[j]; });
  places.resize(count);
}

Indices moving_places(const Node& node, const Vector& slopes) {
  Indices used, joining;
  double least = kInfinity;
  for (int at = 0; at < node.size(); ++at) {
    if (node.weights[at] <= node.lower[at]) continue;
    used.push_back(at);
    least = std::min(least, slopes[at]);
  }
  for (int at = 0; at < node.size(); ++at) {
    const bool can_join = node.weights[at] <= node.lower[at] && node.lower[at] < node.upper[at];
    if (can_join && slopes[at] > least) joining.push_back(at);
  }
  keep_highest(used, node.weights, kMaxMoving);
  keep_highest(joining, slopes, kLeastJoining + length(used) / 2);
  used.insert(used.end(), joining.begin(), joining.end());
  return used;
}

// Raises slopes'd - d'H d / 2 over sum d = 0 and low <= d <= high, a pair of entries at a time: the
// steepest, and the partner that gains most with it. Returns the number of pairs.
Index maximize_by_pairs(ConstMatrixRef H, VectorRef slopes, ConstVectorRef low, ConstVectorRef high,
                        VectorRef d) {
  const Index size = d.size();
  double enough = 0;
  for (Index pairs = 0;; ++pairs) {
    Index taker = -1, giver = -1;
    double top = -kInfinity, spread = 0, best = 0, step = 0;
    for (Index i = 0; i < size; ++i) {
      if (d[i] < high[i] && slopes[i] > top) top = slopes[i], taker = i;
    }
    for (Index i = 0; taker >= 0 && i < size; ++i) {
      const double rise = top - slopes[i];
      if (d[i] <= low[i] || rise <= 0) continue;
      const double both = H(taker, taker) + H(i, i);
      const double curvature = std::max(both - 2 * H(i, taker), kEpsilon * both);
      spread = std::max(spread, rise);
      if (square(rise) > best * curvature) step = rise / curvature, best = rise * step, giver = i;
    }
    if (pairs == 0) enough = kInnerReduction * spread;
    if (giver < 0 || spread <= enough || pairs == kPairsPerWeight * size) return pairs;
    step = std::min({step, high[taker] - d[taker], d[giver] - low[giver]});
    d[taker] = step == high[taker] - d[taker] ? high[taker] : d[taker] + step;
    d[giver] = step == d[giver] - low[giver] ? low[giver] : d[giver] - step;
    slopes -= step * (H.col(taker) - H.col(giver));
  }
}

}  // namespace

Ascent::Ascent(const Experiment& experiment, Effort& effort)
    : experiment_(experiment),
      effort_(effort),
      expansion_(experiment, effort),
      penalty_(kPenalty * experiment.order() / square(experiment.runs)) {}

Vector Ascent::updated(const Vector& multipliers, const Vector& activity) const {
  Vector next(multipliers.size());
  for (Index k = 0; k < next.size(); ++k) {
    next[k] = penalty_ * experiment_.excess(k, activity[k] + multipliers[k] / penalty_);
  }
  return next;
}

double Ascent::penalty_at(const Node& node, const Vector& weights) const {
  const Vector y = updated(node.multipliers, experiment_.activity(node.candidates, weights));
  return y.squaredNorm() / (2 * penalty_);
}

bool Ascent::solve(Node& node, double cutoff, Cut& best) {
  expansion_.choose(node.candidates);
  expansion_.smoothing =
      std::clamp(node.bound - cutoff, kLeastGap, kMostHidden) / experiment_.order();
  double merit = expansion_.evaluate(node.weights), lowest = kInfinity;
  for (int iteration = 0;; ++iteration) {
    expansion_.differentiate();
    const double value = expansion_.value(), height = expansion_.height();
    Cut cut{0, expansion_.slope() * expansion_.gains()};
    cut.constant = height - cut.gains.dot(node.weights);
    node.add_constraints(experiment_, expansion_.slope() * node.multipliers, cut);
    const double lagrangian = cut.constant + cut.gains.dot(node.weights);
    const Node::Vertex vertex = node.highest(cut, experiment_.runs);
    if (vertex.height < lowest) lowest = vertex.height, best = std::move(cut);
    node.bound = std::min(node.bound, lowest);
    if (node.bound <= cutoff) return true;

    const Vector activity = experiment_.activity(node.candidates, node.weights);
    const double reached = value - std::abs(lagrangian - height);
    const bool must_branch = reached > cutoff && experiment_.violation(activity) <= kNearlyMet;
    const double enough = std::clamp(kGapOverMargin * (1 - cutoff / reached), kLeastGap, kMostGap);
    if (must_branch && vertex.height <= reached * (1 + enough)) return true;
    if (iteration == kMaxIterations) return must_branch;

    const Vector towards = vertex.counts - node.weights;
    if (!expansion_.is_smooth() && vertex.height - lagrangian < height - value) {
      expansion_.smoothing /= kSharpening;
      merit = expansion_.evaluate(node.weights);
    } else if (expansion_.gains().dot(towards) > kHugeGain * towards.cwiseAbs().sum() / 2) {
      node.weights += kRunsToRestoreRank / std::max(1.0, towards.maxCoeff()) * towards;
      merit = expansion_.evaluate(node.weights);
    } else if (!take_newton_step(node, merit)) {
      return must_branch;
    }
  }
}

bool Ascent::take_newton_step(Node& node, double& merit) {
  const Vector y = updated(node.multipliers, experiment_.activity(node.candidates, node.weights));
  Cut slope{0, expansion_.gains()};
  node.add_constraints(experiment_, y, slope);
  const Indices places = moving_places(node, slope.gains);
  const Index size = length(places);

  Scratch scratch;
  MatrixView H = scratch.matrix(size, size);
  expansion_.write_curvature(places, H);
  VectorView slopes = scratch.vector(size), low = scratch.vector(size), high = scratch.vector(size);
  VectorView step = scratch.vector(size), active = scratch.vector(y.size());
  for (Index p = 0; p < size; ++p) {
    const int at = places[p];
    slopes[p] = slope.gains[at];
    low[p] = node.lower[at] - node.weights[at];
    high[p] = node.upper[at] - node.weights[at];
    if (y.size() == 0) continue;
    active.setZero();
    experiment_.usage.for_each(node.candidates[at],
                               [&](int k, double each) { active[k] = y[k] != 0 ? each : 0; });
    for (Index q = 0; q < size; ++q) {
      experiment_.usage.for_each(node.candidates[places[q]], [&](int k, double each) {
        H(q, p) += penalty_ * each * active[k];
      });
    }
  }
  effort_.spend(20 * size * maximize_by_pairs(H, slopes, low, high, step.setZero()));

  const double before = merit - penalty_at(node, node.weights);
  Vector trial = node.weights;
  for (int halvings = 0; halvings < kMaxHalvings; ++halvings, step /= 2) {
    for (Index p = 0; p < size; ++p) {
      const int at = places[p];
      trial[at] = step[p] == low[p] ? node.lower[at] : node.weights[at] + step[p];
    }
    merit = expansion_.evaluate(trial);
    if (merit - penalty_at(node, trial) < before - kRoundOff) continue;
    node.weights = std::move(trial);
    node.multipliers =
        updated(node.multipliers, experiment_.activity(node.candidates, node.weights));
    return true;
  }
  return false;
}

}  // namespace maxdet::exact
