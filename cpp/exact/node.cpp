#include "exact/node.hpp"

#include <algorithm>

namespace maxdet::exact {

void Node::add_constraints(const Experiment& experiment, const Vector& y, Cut& cut) const {
  if (y.size() == 0) return;
  for (Index k = 0; k < y.size(); ++k) {
    if (y[k] != 0) cut.constant += y[k] * (y[k] > 0 ? experiment.most[k] : experiment.least[k]);
  }
  for (Index at = 0; at < size(); ++at) {
    experiment.usage.for_each(candidates[at],
                              [&](int k, double each) { cut.gains[at] -= y[k] * each; });
  }
}

Node::Vertex Node::highest(const Cut& cut, double runs) const {
  std::vector<std::pair<double, Index>> heap;
  heap.reserve(size());
  for (Index at = 0; at < size(); ++at) {
    if (lower[at] < upper[at]) heap.emplace_back(cut.gains[at], at);
  }
  std::make_heap(heap.begin(), heap.end());
  Vertex vertex{lower};
  for (double left = runs - lower.sum(); left > 0 && !heap.empty(); heap.pop_back()) {
    const auto [gain, at] = heap.front();
    const double given = std::min(left, upper[at] - lower[at]);
    vertex.counts[at] += given;
    vertex.threshold = gain;
    left -= given;
    std::pop_heap(heap.begin(), heap.end());
  }
  vertex.height = cut.constant + cut.gains.dot(vertex.counts);
  return vertex;
}

// Each run by which a count leaves the vertex lowers the cut by at least |gain - threshold|.
void Node::tighten(const Cut& cut, double runs, double cutoff) {
  const Vertex vertex = highest(cut, runs);
  const double room = vertex.height - cutoff;
  if (!(room > 0)) return;
  for (Index at = 0; at < size(); ++at) {
    const double loss = vertex.threshold - cut.gains[at], moves = std::floor(room / std::abs(loss));
    if (loss > 0) upper[at] = std::min(upper[at], lower[at] + moves);
    if (loss < 0) lower[at] = std::max(lower[at], upper[at] - moves);
  }
}

bool Node::normalize(double runs) {
  const double left = runs - lower.sum();
  if (left < 0 || (upper - lower).minCoeff() < 0) return false;
  upper = upper.array().min(lower.array() + left);
  const double spare = upper.sum() - runs;
  if (spare < 0) return false;
  lower = lower.array().max(upper.array() - spare);

  Index kept = 0;
  for (Index at = 0; at < size(); ++at) {
    if (upper[at] == 0) continue;
    candidates[kept] = candidates[at];
    for (Vector* each : {&lower, &upper, &weights}) (*each)[kept] = (*each)[at];
    ++kept;
  }
  candidates.resize(kept);
  for (Vector* each : {&lower, &upper, &weights}) each->conservativeResize(kept);

  // The weights keep their proportions as far as the upper limits allow.
  weights = weights.cwiseMax(lower).cwiseMin(upper) - lower;
  if (const double sum = weights.sum(); sum > 0) weights *= (runs - lower.sum()) / sum;
  weights = (weights + lower).cwiseMin(upper);
  double missing = runs - weights.sum();
  for (const bool only_used : {true, false}) {
    for (Index at = 0; at < kept && missing > kEpsilon * kept * runs; ++at) {
      if (only_used && weights[at] == lower[at]) continue;
      const double given = std::min(missing, upper[at] - weights[at]);
      weights[at] += given;
      missing -= given;
    }
  }
  return true;
}

}  // namespace maxdet::exact
