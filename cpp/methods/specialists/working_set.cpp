// Solves the problem in a few of its weights, and prices the others with the duals. A weight that
// is left out is zero, and the dual of its bound is whatever its dual equation lacks. When none of
// those is negative, the answer is one for the whole problem.
#include <algorithm>
#include <iterator>

#include "cones/storage.hpp"
#include "methods/lazy_constraints.hpp"
#include "methods/likely_support.hpp"
#include "methods/specialists/specialists.hpp"
#include "presolve/restriction.hpp"

namespace maxdet {
namespace {

// With fewer weights, or fewer for each row of the matrix, there is nothing to leave out.
constexpr Index kMinWeights = 100, kMinPerRow = 6;
// With a warm start, this many unused weights and half the number of the used ones join them.
constexpr Index kNextBest = 24;
constexpr int kMaxPricings = 40;
// Weights leave the set only in the first rounds, so that it cannot cycle.
constexpr int kPruningRounds = 8;
// Relative prices. Weights nearer than the first to paying join or stay in the set.
constexpr double kNearlyPaying = 0.03;
constexpr double kPriceOverTolerance = 0.25, kCertificateSlack = 1e-10;

const MatrixMap& map_of(const Block& atoms) { return std::get<MatrixMap>(atoms.map); }

const Block* largest_low_rank_block(const Problem& problem) {
  const Block* atoms = nullptr;
  for (const Block& block : problem.blocks) {
    if (block.stored_as<ImageMap>()) return nullptr;
    const auto* map = block.stored_as<MatrixMap>();
    if (map && map->mixing.count > (atoms ? map_of(*atoms).mixing.count : 0)) atoms = &block;
  }
  return atoms;
}

// Calls visit(variable, place in a flat vector, factor) for each row `factor x_i >= 0`.
template <class Visit>
void for_each_bound(const Problem& problem, const Visit& visit) {
  for (const Block& block : problem.blocks) {
    const Rows* rows = block.scalar_rows();
    if (!rows || block.in_G()) continue;
    for (Index row = 0; row < rows->count; ++row) {
      if (block.constant[row] != 0 || rows->nonzeros(row) != 1) continue;
      rows->for_each(row, [&](int i, double factor) {
        if (factor > 0) visit(i, static_cast<int>(block.offset + row), factor);
      });
    }
  }
}

// For each weight the place of its bound, and -1 for the other variables.
Indices find_bounds(const Problem& problem, const Block& atoms) {
  Indices bound(problem.variables(), -1);
  std::vector<bool> has_vector(problem.variables());
  for (Index row = 0; row < map_of(atoms).mixing.count; ++row) {
    map_of(atoms).mixing.for_each(row, [&](int i, double) { has_vector[i] = true; });
  }
  for_each_bound(problem, [&](int i, int place, double) { bound[i] = has_vector[i] ? place : -1; });
  return bound;
}

class WorkingSet {
 public:
  WorkingSet(const Problem& problem, const Block& atoms, Indices bound, const Options& options)
      : problem_(problem),
        atoms_(atoms),
        options_(options),
        bound_(std::move(bound)),
        position_(problem.variables(), -1),
        scores_(problem.variables()) {
    for (int i = 0; i < problem.variables(); ++i) {
      if (bound_[i] < 0) others_.push_back(i);
    }
  }

  std::optional<Verdict> solve(Monitor& monitor) {
    monitor.note("working set");
    Options inner = options_;
    inner.x0.reset();
    Indices weights = first_weights();
    std::optional<Restriction> best_part;  // and its verdict: the last that was feasible
    Verdict best;
    for (int round = 0; round < kMaxPricings && !weights.empty(); ++round) {
      Restriction part(problem_, united(weights, others_), position_);
      inner.warm_start.reset();
      if (options_.warm_start && round == 0) inner.warm_start = part.reduce(*options_.warm_start);
      Verdict verdict =
          solve_lazily(with_best_storage(part.problem), inner, monitor, "working set");
      if (verdict.status == Status::kStalled) break;
      if (verdict.is_halted() && best_part && best.objective < verdict.objective) {
        best.status = verdict.status;
        price(*best_part, best);
        return conclude(*best_part, std::move(best));
      }
      if (price(part, verdict) || verdict.is_halted() || verdict.status == Status::kUnbounded) {
        return conclude(part, std::move(verdict));
      }
      // At a singular optimum the objective stays, and unused weights are what fixes the duals.
      const bool has_gained = !best_part || best.objective - verdict.objective >
                                                options_.tol * (1 + std::abs(verdict.objective));
      weights = next_weights(part, verdict, has_gained && round < kPruningRounds);
      best = std::move(verdict);
      best_part.emplace(std::move(part));
    }
    return std::nullopt;
  }

 private:
  Indices first_weights() {
    if (!options_.warm_start) return likely_support(map_of(atoms_), bound_, scores_, position_);
    for (Index i = 0; i < scores_.size(); ++i) {
      scores_[i] = bound_[i] < 0 ? 0 : options_.warm_start->x[i];
    }
    const Indices used =
        highest(scores_, kNearlyPaying * largest(scores_) / scores_.size(), scores_.size());
    // A change in the data brings in those that nearly paid, and a second round would start cold.
    for (Index i = 0; i < scores_.size(); ++i) {
      scores_[i] = bound_[i] < 0 ? -kInfinity : -options_.warm_start->Z[bound_[i]];
    }
    return united(used, highest(scores_, -kInfinity, length(used) + kNextBest + length(used) / 2));
  }

  // Completes the duals of `whole_`, and scores each weight by what it would gain, relative to the
  // terms of its dual equation. Returns true if none that is left out would gain.
  bool price(const Restriction& part, const Verdict& verdict) {
    const bool is_certificate = verdict.status == Status::kInfeasible;
    part.restore_duals(verdict.point, whole_);
    Vector &y = whole_.y, &Z = whole_.Z;
    for (const int i : part.variables()) position_[i] = 0;

    // To save memory, the terms other than the vectors' wait in the place of the bound's dual.
    scores_ = (is_certificate ? 0 : -1) * view(problem_.c);
    problem_.A.add_adjoint(y, scores_);
    for (const Block& block : problem_.blocks) {
      if (&block != &atoms_) block.add_adjoint(block.part(Z), scores_);
    }
    for (Index i = 0; i < scores_.size(); ++i) {
      if (position_[i] < 0) Z[bound_[i]] = scores_[i];
    }
    atoms_.add_adjoint(atoms_.part(Z), scores_.setZero());

    // A certificate's terms vanish on the vectors, so there the size of a whole term is the scale.
    const double floor = is_certificate ? least_terms(part, verdict) : 0;
    const double slack = is_certificate ? kCertificateSlack : kPriceOverTolerance * options_.tol;
    const double ceiling = std::max(1.0, largest(view(problem_.c)));
    bool is_priced = true;
    for_each_bound(problem_, [&](int i, int place, double factor) {
      if (bound_[i] != place) return;
      const double pull = scores_[i],
                   gain = position_[i] < 0 ? pull + Z[place] : -factor * Z[place];
      const double scale = std::max(std::abs(pull), std::abs(gain - pull)) + floor;
      scores_[i] = scale > 0 ? gain / scale : -1;
      if (position_[i] >= 0) return;
      is_priced = is_priced && gain <= slack * std::min(scale, ceiling);
      Z[place] = std::max(0.0, -gain) / factor;
    });
    for (const int i : others_) scores_[i] = -kInfinity;
    for (const int i : part.variables()) position_[i] = -1;
    return is_priced;
  }

  double least_terms(const Restriction& part, const Verdict& verdict) const {
    const Problem& small = part.problem;
    Vector norms(small.constraints), terms(small.variables());
    constraint_norms(small, verdict.point.Z, norms);
    Terms(small).of_dual_equations(norms, verdict.point.y, terms);
    double least = kInfinity;
    for (Index at = 0; at < terms.size(); ++at) {
      if (bound_[part.variables()[at]] >= 0) least = std::min(least, terms[at]);
    }
    return least;
  }

  Indices next_weights(const Restriction& part, const Verdict& verdict, bool may_prune) {
    const bool is_certificate = verdict.status == Status::kInfeasible;
    const Indices staying =
        may_prune && !is_certificate ? worth_keeping(part, verdict.point.x) : part.variables();
    for (const int i : part.variables()) scores_[i] = -kInfinity;
    const Index room = (is_certificate ? 2 : 1) * length(staying) + 4 * map_of(atoms_).order;
    if (is_certificate) return united(staying, highest(scores_, 0, room));
    const Indices paying = apart(scores_, 0, room);
    scores_ = (scores_.array() > 0).select(-kInfinity, scores_);
    return united(united(staying, paying), apart(scores_, -kNearlyPaying, room - length(paying)));
  }

  // The weights that are in use, being larger than their prices, and some that nearly pay.
  Indices worth_keeping(const Restriction& part, const Vector& x) {
    const Indices& variables = part.variables();
    double heaviest = 0;
    for (Index at = 0; at < x.size(); ++at) {
      if (bound_[variables[at]] >= 0) heaviest = std::max(heaviest, x[at]);
    }
    Indices used;
    Vector unused = Vector::Constant(scores_.size(), -kInfinity);
    for (Index at = 0; at < x.size(); ++at) {
      const int i = variables[at];
      if (bound_[i] < 0) continue;
      if (x[at] > -scores_[i] * heaviest) {
        used.push_back(i);
      } else {
        unused[i] = scores_[i];
      }
    }
    return united(used, apart(unused, -2 * kNearlyPaying, length(used) + 4 * map_of(atoms_).order));
  }

  Indices apart(const Vector& scores, double least, Index count) {
    return highest_apart(map_of(atoms_), scores, least, count, position_);
  }

  // The verdict on the whole problem, with the duals that `price` has completed.
  std::optional<Verdict> conclude(const Restriction& part, Verdict reduced) {
    const Status status = reduced.status;
    Proposal proposal = as_proposal(std::move(reduced));
    if (status == Status::kUnbounded) {
      whole_.Z.setZero();
      whole_.y.setZero();
      part.restore_variables(Vector(proposal.direction), proposal.direction);
    }
    part.restore_variables(proposal.point.x, scores_);
    whole_.x = std::move(scores_);
    proposal.point = std::move(whole_);
    bound_ = position_ = Indices();  // the test of a long problem needs their memory
    Verdict verdict = check_termination(problem_, std::move(proposal), options_.tol);
    if (!verdict.is_final() && verdict.status != status) return std::nullopt;
    return verdict;
  }

  const Problem& problem_;
  const Block& atoms_;
  const Options& options_;
  Indices bound_, position_, others_;
  Vector scores_;
  Point whole_;
};

}  // namespace

std::optional<Verdict> solve_by_working_set(const Problem& problem, const Options& options,
                                            Monitor& monitor) {
  const Block* atoms = largest_low_rank_block(problem);
  if (!atoms) return std::nullopt;
  const Index fewest = std::max(kMinWeights, kMinPerRow * map_of(*atoms).order);
  if (problem.variables() < fewest) return std::nullopt;
  Indices bound = find_bounds(problem, *atoms);
  const Index others = std::count(bound.begin(), bound.end(), -1);
  if (problem.variables() - others < std::max(fewest, 3 * others)) return std::nullopt;
  return WorkingSet(problem, *atoms, std::move(bound), options).solve(monitor);
}

}  // namespace maxdet
