#include "exact/exchange.hpp"

#include <algorithm>
#include <numeric>

namespace maxdet::exact {
namespace {

// A move must gain this fraction of the value, or of the violation, so that a search ends.
constexpr double kLeastGain = kGap / 10;
// Where the scores are only a guide, this many of the best moves are tried.
constexpr int kGuidedTrials = 8;
// Of E, times the order. Little of it is nearer to E, and more has fewer local optima.
constexpr double kSmoothings[] = {0.1, 0.3, 1, 3};
// One run, moved at random, would just be moved back.
constexpr Index kLeastScattered = 2;

}  // namespace

Exchange::Exchange(const Experiment& experiment, Effort& effort, std::uint64_t seed)
    : experiment_(experiment),
      effort_(effort),
      expansion_(experiment, effort),
      random_(seed),
      all_(experiment.candidates()) {
  std::iota(all_.begin(), all_.end(), 0);
  expansion_.choose(all_);
}

void Exchange::offer(const Indices& candidates, const Vector& counts) {
  if (experiment_.violation(experiment_.activity(candidates, counts)) > 0) return;
  has_met_constraints_ = true;
  const double value = experiment_.value(candidates, counts);
  if (value <= best_value_) return;
  best_value_ = value;
  best_counts_.setZero(experiment_.candidates());
  for (Index at = 0; at < counts.size(); ++at) best_counts_[candidates[at]] = counts[at];
  effort_.enforce_limit();
}

void Exchange::restart(const Node& node) {
  expansion_.smoothing = kSmoothings[restarts_ % std::size(kSmoothings)] / experiment_.order();
  const Index kind = restarts_++ % 3, order = experiment_.order();
  if (kind == 2 && best_value_ > 0) {
    counts_ = best_counts_;
    scatter(kLeastScattered + draw(1 + order / 2));
  } else {
    round(node);
    if (kind == 1) scatter(2 * order);
  }
  climb();
}

// std::shuffle differs between libraries.
void Exchange::shuffle(Indices& items) {
  for (Index at = length(items); at > 1; --at) std::swap(items[at - 1], items[draw(at)]);
}

Indices Exchange::givers() {
  Indices found;
  for (const int i : all_) {
    if (counts_[i] > experiment_.lower[i]) found.push_back(i);
  }
  shuffle(found);
  return found;
}

// Systematic sampling: each weight is rounded up with the probability of its fraction.
void Exchange::round(const Node& node) {
  counts_.setZero(experiment_.candidates());
  Indices places;
  for (int at = 0; at < node.size(); ++at) {
    const double count = counts_[node.candidates[at]] = std::floor(node.weights[at]);
    if (count < node.upper[at]) places.push_back(at);
  }
  shuffle(places);
  double left = experiment_.runs - counts_.sum(), due = std::ldexp(random_() >> 11, -53);
  for (const bool by_fraction : {true, false}) {  // round-off can leave a run over
    for (const int at : places) {
      double& count = counts_[node.candidates[at]];
      due += by_fraction ? node.weights[at] - count : 1;
      if (due >= 1 && left > 0 && count < node.upper[at]) ++count, --left, --due;
    }
  }
}

void Exchange::scatter(Index runs) {
  const Indices from = givers();
  for (Index at = 0; at < runs && !from.empty(); ++at) {
    const Index giver = from[at % length(from)], taker = draw(counts_.size());
    if (counts_[giver] > experiment_.lower[giver] && counts_[taker] < experiment_.upper[taker]) {
      --counts_[giver], ++counts_[taker];
    }
  }
}

// First towards the constraints, and then to higher values within them.
void Exchange::climb() {
  violation_ = experiment_.violation(experiment_.activity(all_, counts_));
  merit_ = expansion_.evaluate(counts_);
  if (expansion_.value() > best_value_) offer(all_, counts_);
  expansion_.differentiate();
  for (bool has_moved = true; has_moved;) {
    has_moved = false;
    for (const int giver : givers()) has_moved = move_from(giver) || has_moved;
  }
}

double Exchange::least_violation(int giver) {
  Vector activity = experiment_.activity(all_, counts_), after(counts_.size());
  experiment_.usage.for_each(giver, [&](int k, double each) { activity[k] -= each; });
  const double without = experiment_.violation(activity);
  effort_.spend(10 * experiment_.usage.stored());
  for (const int i : all_) {
    double broken = 0, mended = 0;
    experiment_.usage.for_each(i, [&](int k, double each) {
      broken += std::abs(experiment_.excess(k, activity[k] + each));
      mended += std::abs(experiment_.excess(k, activity[k]));
    });
    after[i] = scores_[i] > -kInfinity ? without - mended + broken : kInfinity;
  }
  const double least = after.minCoeff();
  scores_ = (after.array() <= least * (1 + kLeastGain)).select(scores_, -kInfinity);
  return least;
}

bool Exchange::move_from(int giver) {
  expansion_.write_scores(giver, scores_);
  scores_ = (counts_.array() < experiment_.upper.array()).select(scores_, -kInfinity);
  scores_[giver] = -kInfinity;
  const double violation = experiment_.constraints() ? least_violation(giver) : 0;
  const bool mends = violation < violation_ * (1 - 2 * kLeastGain);
  if (!mends && violation > violation_) return false;

  const bool is_exact = !expansion_.has_groups();
  for (int trial = 0; trial < (is_exact ? 1 : kGuidedTrials); ++trial) {
    const double top = scores_.maxCoeff();
    if (!(top > (is_exact && !mends ? kLeastGain : -kInfinity))) break;
    const Index taker = std::find(scores_.begin(), scores_.end(), top) - scores_.begin();
    --counts_[giver], ++counts_[taker];
    const double merit = expansion_.evaluate(counts_);
    if (violation == 0 && expansion_.value() > best_value_) offer(all_, counts_);
    if (mends || merit > merit_ + kLeastGain) {
      merit_ = merit;
      violation_ = violation;
      expansion_.differentiate();
      return true;
    }
    ++counts_[giver], --counts_[taker];
    scores_[taker] = -kInfinity;
  }
  return false;
}

}  // namespace maxdet::exact
