#include "methods/likely_support.hpp"

#include <algorithm>
#include <iterator>

#include "linalg/cholesky.hpp"
#include "presolve/restriction.hpp"

namespace maxdet {
namespace {

// At the optimum every variance v'M^-1 v is at most their weighted mean, and equal to it on the
// support. After k updates, vectors within kMarginTimesUpdates / k of the mean may be of it.
constexpr double kMarginTimesUpdates = 1.5;
constexpr int kMaxPools = 3, kMinUpdates = 24, kMaxUpdates = 300;
// Updates go on while they have cost less than this many Newton systems on the likely support.
constexpr double kSystemsWorth = 3;
// The fraction below the mean at which vectors leave the pool starts here, and shrinks by this
// factor.
constexpr double kFirstPruning = 0.5, kPruningDecay = 0.9;
// The pool is copied only when that drops this fraction of it.
constexpr double kWorthPruning = 0.15;
// Lets vectors that do not span the space have variances.
constexpr double kRidge = 1e-10;

// The inverse of the information matrix of these weights; empty if there is none.
Vector inverse_information(const MatrixMap& atoms, const Vector& weights) {
  Vector inverse = Vector::Zero(atoms.size());
  atoms.add_linear(weights, inverse);
  MatrixView matrix(inverse.data(), atoms.order, atoms.order);
  Matrix L = matrix;
  for (double& entry : L.diagonal()) entry = entry == 0 ? 1 : (1 + kRidge) * entry;
  if (!cholesky(L)) return {};
  invert_lower(L);
  inverse_from(L, matrix);
  return inverse;
}

MatrixMap only(const MatrixMap& atoms, const Indices& chosen, Indices& position) {
  for (int at = 0; at < length(chosen); ++at) position[chosen[at]] = at;
  MatrixMap part = restricted(atoms, position);
  for (const int i : chosen) position[i] = -1;
  return part;
}

// Weights on some of the vectors, improved by the multiplicative algorithm.
struct Pool {
  void keep(const Indices& chosen, Indices& position) {
    atoms = only(atoms, chosen, position);
    for (Index at = 0; at < length(chosen); ++at) {
      weights[at] = weights[chosen[at]];
      variables[at] = variables[chosen[at]];
    }
    variables.resize(chosen.size());
    weights.conservativeResize(length(chosen));
  }

  // Returns the last inverse, over the mean variance.
  Vector improve(Indices& position) {
    Vector inverse, variances;
    double pruning = kFirstPruning;
    double flops = 0, budget = 0;
    for (int update = 0; update < kMinUpdates || (flops < budget && update < kMaxUpdates);
         ++update, pruning *= kPruningDecay) {
      margin = kMarginTimesUpdates / std::max(update + 1, kMinUpdates);
      flops += 3 * weights.size() * square(atoms.order + 8);
      inverse = inverse_information(atoms, weights);
      if (inverse.size() == 0) break;
      atoms.add_adjoint(inverse, variances.setZero(weights.size()));
      const double mean = weights.dot(variances) / weights.sum();
      inverse /= mean;
      variances /= mean;
      // Squaring the usual factor doubles the speed, but oscillates once few vectors are left.
      if (update % 3 != 2) weights.array() *= variances.array();
      weights.array() *= variances.array();
      weights /= weights.sum();
      const Indices chosen = highest(variances, 1 - std::max(pruning, 2 * margin), weights.size());
      budget = kSystemsWorth * cube((variances.array() > 1 - margin).count()) / 3;
      const bool is_worth_it = length(chosen) < (1 - kWorthPruning) * weights.size();
      if (is_worth_it && length(chosen) > 4 * atoms.order) keep(chosen, position);
    }
    return inverse;
  }

  MatrixMap atoms;
  Indices variables;  // in the whole problem
  Vector weights;
  double margin = 1;
};

}  // namespace

Indices highest(ConstVectorRef scores, double least, Index count) {
  Indices chosen;
  chosen.reserve(std::min(scores.size(), count));
  const auto prune = [&] {
    if (length(chosen) <= count) return;
    std::nth_element(chosen.begin(), chosen.begin() + count, chosen.end(),
                     [&](int i, int j) { return scores[i] > scores[j]; });
    least = scores[chosen[count]];
    chosen.resize(count);
  };
  for (int i = 0; i < scores.size(); ++i) {
    if (!(scores[i] > least)) continue;
    chosen.push_back(i);
    if (length(chosen) > 2 * count) prune();
  }
  prune();
  if (!std::is_sorted(chosen.begin(), chosen.end())) std::sort(chosen.begin(), chosen.end());
  return chosen;
}

Indices likely_support(const MatrixMap& map, const Indices& bound, Vector& scores,
                       Indices& position) {
  MatrixMap atoms = map;
  atoms.entries = {};
  const auto score_all = [&](const Vector& inverse) {
    atoms.add_adjoint(inverse, scores.setZero());
    for (Index i = 0; i < scores.size(); ++i) scores[i] = bound[i] < 0 ? -1 : scores[i];
  };
  // A support has at most as many vectors as the matrix has entries.
  const Index room = 2 * atoms.dimension() + 8 * atoms.order;
  for (Index i = 0; i < scores.size(); ++i) scores[i] = bound[i] < 0 ? 0 : 1;
  Vector inverse = inverse_information(atoms, scores);
  if (inverse.size() == 0) return {};
  score_all(inverse);
  Indices chosen = highest(scores, 0, 2 * room);
  for (int sweep = 0; sweep < kMaxPools; ++sweep) {
    Pool pool{only(atoms, chosen, position), chosen, Vector::Ones(length(chosen))};
    inverse = pool.improve(position);
    if (inverse.size() == 0) break;
    score_all(inverse);
    double inside = 0;
    for (const int i : pool.variables) inside = std::max(inside, scores[i]);
    const bool is_settled = scores.maxCoeff() <= inside + pool.margin / 2;
    // The pool's heavy vectors stay, however many others outscore them.
    const Indices near = highest(scores, 1 - pool.margin, room);
    Indices heavy = highest(pool.weights, pool.weights.mean() / 4, room);
    for (int& i : heavy) i = pool.variables[i];
    chosen.clear();
    std::set_union(near.begin(), near.end(), heavy.begin(), heavy.end(),
                   std::back_inserter(chosen));
    if (is_settled) break;
  }
  return chosen;
}

Indices united(const Indices& first, const Indices& second) {
  Indices both(first.size() + second.size());
  const auto end =
      std::set_union(first.begin(), first.end(), second.begin(), second.end(), both.begin());
  both.erase(end, both.end());
  return both;
}

}  // namespace maxdet
