#include "methods/likely_support.hpp"

#include <algorithm>
#include <iterator>
#include <random>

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
// Such a variance shows that the pool misses a direction, as when it is full of copies of a few.
constexpr double kUnspanned = 1e3;
// Coefficients are compared by this many random projections, which keep distances to about a third.
// Those nearer than this fraction of their size are alike.
constexpr Index kSketchLength = 8;
constexpr double kAlike = 0.3;
// Choosing costs the square of the count, times this many that are compared for each one taken.
// Above the second number, a support is a whole region, as under a cap, and neighbours are wanted.
constexpr Index kComparedPerTaken = 8, kMaxApart = 512;

// The inverse of the information matrix of these weights; empty if there is none.
Vector inverse_information(const MatrixMap& atoms, const Vector& weights) {
  Vector inverse = Vector::Zero(atoms.size());
  atoms.add_linear(weights, inverse);
  MatrixView matrix(inverse.data(), atoms.order, atoms.order);
  Matrix L = matrix;
  const double largest_entry = L.diagonal().maxCoeff();
  const double unseen = largest_entry > 0 ? kRidge * largest_entry : 1;
  for (double& entry : L.diagonal()) entry = entry == 0 ? unseen : (1 + kRidge) * entry;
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

// A row for each chosen variable: the inner products of its coefficient with random matrices.
Matrix sketches(const MatrixMap& map, const Indices& chosen, Indices& position) {
  const MatrixMap atoms = only(map, chosen, position);
  std::minstd_rand random;  // NOLINT(bugprone-random-generator-seed): answers must repeat
  Matrix products = Matrix::Zero(length(chosen), kSketchLength), R(atoms.order, atoms.order);
  for (Index k = 0; k < kSketchLength; ++k) {
    for (Index j = 0; j < atoms.order; ++j) {
      for (Index i = 0; i <= j; ++i) {
        R(i, j) = R(j, i) = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
      }
    }
    atoms.add_adjoint(VectorView(R.data(), R.size()), products.col(k));
  }
  return products;
}

// An even sample of about `count` of the variables whose score is above `least`, or all of them.
Indices sample_above(ConstVectorRef scores, double least, Index count) {
  constexpr double kGoldenStep = 0.6180339887498949;  // in step with no period
  const double share = static_cast<double>(count) / (scores.array() > least).count();
  Indices sample;
  double phase = 0;
  for (int i = 0; i < scores.size(); ++i) {
    if (!(scores[i] > least)) continue;
    phase += phase + kGoldenStep < 1 ? kGoldenStep : kGoldenStep - 1;
    if (phase < share) sample.push_back(i);
  }
  return sample;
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

Indices highest_apart(const MatrixMap& atoms, ConstVectorRef scores, double least, Index count,
                      Indices& position) {
  Indices best = highest(scores, least, count);
  if (length(best) < count || count == 0 || count > kMaxApart) return best;
  const Indices pool = united(best, sample_above(scores, least, kComparedPerTaken * count));
  const Matrix places = sketches(atoms, pool, position);
  const double reach = kAlike * places.norm() / std::sqrt(length(pool));
  const Vector heights = scores(pool).array() - least;
  Vector distances = Vector::Constant(length(pool), reach), squares(length(pool));
  best.clear();
  for (Index next = 0; length(best) < count;) {
    if (!(heights.cwiseProduct(distances).maxCoeff(&next) > 0)) break;
    best.push_back(pool[next]);
    squares.setZero();
    for (const auto& column : places.colwise()) {
      squares.array() += (column.array() - column[next]).square();
    }
    distances = distances.cwiseMin(squares.cwiseSqrt());
  }
  std::sort(best.begin(), best.end());
  return best;
}

Indices likely_support(const MatrixMap& map, const Indices& bound, Vector& scores,
                       Indices& position) {
  MatrixMap atoms = map;
  atoms.entries = {};
  const auto score_all = [&](const Vector& inverse) {
    atoms.add_adjoint(inverse, scores.setZero());
    for (Index i = 0; i < scores.size(); ++i) scores[i] = bound[i] < 0 ? -1 : scores[i];
  };
  // A support has at most as many vectors as the matrix has entries that they reach.
  const ConstMatrixView vectors = atoms.vector_columns();
  Index order = 0;
  for (const auto& row : vectors.rowwise()) order += (row.array() != 0).any() ? 1 : 0;
  const Index room = 2 * triangle(order) + 8 * order;
  for (Index i = 0; i < scores.size(); ++i) scores[i] = bound[i] < 0 ? 0 : 1;
  Vector inverse = inverse_information(atoms, scores);
  if (inverse.size() == 0) return {};
  score_all(inverse);
  Indices chosen = highest(scores, 0, 2 * room);
  bool has_copies = false;
  for (int sweep = 0; sweep < kMaxPools; ++sweep) {
    Pool pool{only(atoms, chosen, position), chosen, Vector::Ones(length(chosen))};
    inverse = pool.improve(position);
    if (inverse.size() == 0) break;
    score_all(inverse);
    double inside = 0;
    for (const int i : pool.variables) inside = std::max(inside, scores[i]);
    const bool is_settled = scores.maxCoeff() <= inside + pool.margin / 2;
    // The pool's heavy vectors stay, however many others outscore them.
    has_copies = has_copies || scores.maxCoeff() > kUnspanned;
    const Indices near = has_copies ? highest_apart(atoms, scores, 1 - pool.margin,
                                                    std::min(room, kMaxApart), position)
                                    : highest(scores, 1 - pool.margin, room);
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
