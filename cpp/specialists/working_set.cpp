// Solves the problem in a few of its weights, and prices the others with the duals. A weight that
// is left out is zero, and the dual of its bound is whatever its dual equation lacks. When none of
// those is negative, the answer is one for the whole problem.
#include <iterator>

#include "methods/certificates.hpp"
#include "methods/general.hpp"
#include "presolve/restriction.hpp"
#include "presolve/storage.hpp"
#include "problem/operators.hpp"
#include "specialists/likely_support.hpp"
#include "specialists/specialists.hpp"

namespace maxdet {
namespace {

// With fewer weights, or fewer for each row of the matrix, there is nothing to leave out.
constexpr Index kFewestWeights = 100, kFewestPerRow = 6;
constexpr int kMostPricings = 40;
// Weights leave the set only in the first rounds, so that it cannot cycle.
constexpr int kPruningRounds = 8;
// Relative prices. Weights nearer than the first to paying join or stay in the set.
constexpr double kNearlyPaying = 0.03;
constexpr double kPriceOverTolerance = 0.25, kCertificateSlack = 1e-10;

const BlockData* largest_low_rank_block(const Problem& problem) {
  const BlockData* atoms = nullptr;
  for (const BlockData& block : problem.blocks) {
    if (block.kind == Kind::kImageNorms) return nullptr;
    if (block.is_matrix() && block.rows.count > (atoms ? atoms->rows.count : 0)) atoms = &block;
  }
  return atoms;
}

// Calls visit(variable, place in a flat vector, factor) for each row `factor x_i >= 0`.
template <class Visit>
void for_each_bound(const Problem& problem, const Visit& visit) {
  for (const BlockData& block : problem.blocks) {
    if (block.kind != Kind::kDiagonal || block.in_G()) continue;
    for (Index row = 0; row < block.order; ++row) {
      if (block.constant[row] != 0 || block.rows.nonzeros(row) != 1) continue;
      block.rows.for_each(row, [&](int i, double factor) {
        if (factor > 0) visit(i, static_cast<int>(block.offset + row), factor);
      });
    }
  }
}

// For each weight the place of its bound, and -1 for the other variables.
Indices find_bounds(const Problem& problem, const BlockData& atoms) {
  Indices bound(problem.variables(), -1);
  std::vector<bool> has_vector(problem.variables());
  for (Index row = 0; row < atoms.rows.count; ++row) {
    atoms.rows.for_each(row, [&](int i, double) { has_vector[i] = true; });
  }
  for_each_bound(problem, [&](int i, int place, double) { bound[i] = has_vector[i] ? place : -1; });
  return bound;
}

Indices united(const Indices& first, const Indices& second) {
  Indices both;
  std::set_union(first.begin(), first.end(), second.begin(), second.end(),
                 std::back_inserter(both));
  return both;
}

class WorkingSet {
 public:
  WorkingSet(const Problem& problem, const BlockData& atoms, Indices bound, const Options& options)
      : problem_(problem),
        atoms_(atoms),
        options_(options),
        bound_(std::move(bound)),
        position_(problem.variables(), -1),
        scores_(problem.variables()) {
    for (int i = 0; i < problem.variables(); ++i) {
      if (bound_[i] < 0) others_.push_back(i);
    }
    for (Index row = 0; row < problem.equalities(); ++row) {
      if (problem.b[row] != 0 || problem.A.nonzeros(row) != 1) continue;
      problem.A.for_each(row, [&](int i, double factor) {
        if (bound_[i] >= 0) exclusions_.push_back({i, row, factor});
      });
    }
  }

  std::optional<Outcome> solve(Monitor& monitor) {
    Options inner = options_;
    inner.x0.reset();
    Indices weights = first_weights();
    std::optional<Restriction> best_part;  // and its outcome: the last that was feasible
    Outcome best;
    for (int round = 0; round < kMostPricings && !weights.empty(); ++round) {
      Restriction part(problem_, united(weights, others_), position_);
      inner.warm_start.reset();
      if (options_.warm_start && round == 0) inner.warm_start = part.lower(*options_.warm_start);
      Outcome outcome =
          solve_general(with_best_storage(part.problem()), inner, monitor, "working set");
      if (outcome.status == Status::kStalled) break;
      if (is_halt(outcome.status) && best_part && best.objective < outcome.objective) {
        best.status = outcome.status;
        best.message = outcome.message.substr(0, outcome.message.find(':'));
        return raised(*best_part, best, price(*best_part, best));
      }
      const bool is_priced = price(part, outcome);
      if (is_priced || is_halt(outcome.status) || outcome.status == Status::kUnbounded) {
        return raised(part, std::move(outcome), is_priced);
      }
      weights = next_weights(part, outcome, round);
      best = std::move(outcome);
      best_part.emplace(std::move(part));
    }
    return std::nullopt;
  }

 private:
  // A weight that an equality of its own holds at zero.
  struct Exclusion {
    int variable;
    Index row;
    double factor;
  };

  Indices first_weights() {
    if (!options_.warm_start && exclusions_.empty())
      return likely_support(atoms_, bound_, scores_, position_);
    Indices allowed = bound_;
    for (const Exclusion& each : exclusions_) allowed[each.variable] = -1;
    if (!options_.warm_start) return likely_support(atoms_, allowed, scores_, position_);
    for (Index i = 0; i < scores_.size(); ++i)
      scores_[i] = allowed[i] < 0 ? 0 : options_.warm_start->x[i];
    return highest(scores_, kNearlyPaying * largest(scores_) / scores_.size(), scores_.size());
  }

  // Completes the duals `Z_`, and scores each weight by what it would gain, relative to the terms
  // of its dual equation. Returns true if none that is left out would gain.
  bool price(const Restriction& part, const Outcome& outcome) {
    const bool is_certificate = outcome.status == Status::kInfeasible;
    part.raise_duals(outcome.Z, Z_);
    y_ = part.raise_multipliers(outcome.y);
    for (const int i : part.variables()) position_[i] = 0;

    // To save memory, the terms other than the vectors' wait in the place of the bound's dual.
    scores_ = (is_certificate ? 0 : -1) * view(problem_.c);
    add_adjoint(problem_.A, y_, scores_);
    for (const BlockData& block : problem_.blocks) {
      if (&block != &atoms_) add_adjoint(block, block.part(Z_), scores_);
    }
    for (Index i = 0; i < scores_.size(); ++i) {
      if (position_[i] < 0) Z_[bound_[i]] = scores_[i];
    }
    add_adjoint(atoms_, atoms_.part(Z_), scores_.setZero());

    for (const auto& [i, row, factor] : exclusions_) {  // their multipliers take away any gain
      const double surplus = std::abs(scores_[i]) + std::abs(Z_[bound_[i]]);
      y_[row] -= 2 * surplus / factor;
      Z_[bound_[i]] -= 2 * surplus;
    }

    // A certificate's terms vanish on the vectors, so there the size of a whole term is the scale.
    const double floor = is_certificate ? least_terms(part, outcome) : 0;
    const double slack = is_certificate ? kCertificateSlack : kPriceOverTolerance * options_.tol;
    const double ceiling = std::max(1.0, largest(view(problem_.c)));
    bool is_priced = true;
    for_each_bound(problem_, [&](int i, int place, double factor) {
      if (bound_[i] != place) return;
      const double pull = scores_[i],
                   gain = position_[i] < 0 ? pull + Z_[place] : -factor * Z_[place];
      const double scale = std::max(std::abs(pull), std::abs(gain - pull)) + floor;
      scores_[i] = scale > 0 ? gain / scale : -1;
      if (position_[i] >= 0) return;
      is_priced = is_priced && gain <= slack * std::min(scale, ceiling);
      Z_[place] = std::max(0.0, -gain) / factor;
    });
    for (const int i : others_) scores_[i] = -kInfinity;
    for (const int i : part.variables()) position_[i] = -1;
    return is_priced;
  }

  double least_terms(const Restriction& part, const Outcome& outcome) const {
    const Problem& small = part.problem();
    Vector norms(small.constraints), terms(small.variables());
    constraint_norms(small, outcome.Z, norms);
    Terms(small).of_dual_equations(norms, outcome.y, terms);
    double least = kInfinity;
    for (Index at = 0; at < terms.size(); ++at) {
      if (bound_[part.variables()[at]] >= 0) least = std::min(least, terms[at]);
    }
    return least;
  }

  Indices next_weights(const Restriction& part, const Outcome& outcome, int round) {
    const bool is_certificate = outcome.status == Status::kInfeasible;
    Indices staying;
    for (const int i : part.variables()) {
      const bool may_leave = !is_certificate && round < kPruningRounds;
      if (!may_leave || scores_[i] > -2 * kNearlyPaying) staying.push_back(i);
      scores_[i] = -kInfinity;
    }
    const Index room = (is_certificate ? 2 : 1) * length(staying) + 4 * atoms_.order;
    return united(staying, highest(scores_, is_certificate ? 0 : -kNearlyPaying, room));
  }

  std::optional<Outcome> raised(const Restriction& part, Outcome outcome, bool is_priced) {
    if (outcome.status == Status::kUnbounded) {
      Z_.setZero();
      y_.setZero();
      part.raise_variables(Vector(outcome.direction), outcome.direction);
    }
    if (!is_priced) outcome.dual_objective = -kInfinity;
    part.raise_variables(outcome.x, scores_);
    outcome.x = std::move(scores_);
    outcome.y = std::move(y_);
    outcome.Z = std::move(Z_);
    if (outcome.status == Status::kInfeasible &&
        proves_infeasible(problem_, outcome.Z, outcome.y) == Proof::kNone) {
      return std::nullopt;
    }
    return outcome;
  }

  const Problem& problem_;
  const BlockData& atoms_;
  const Options& options_;
  const Indices bound_;
  Indices position_, others_;
  std::vector<Exclusion> exclusions_;
  Vector scores_, y_, Z_;
};

}  // namespace

std::optional<Outcome> solve_by_working_set(const Problem& problem, const Options& options,
                                            Monitor& monitor) {
  const BlockData* atoms = largest_low_rank_block(problem);
  if (!atoms) return std::nullopt;
  const Index fewest = std::max(kFewestWeights, kFewestPerRow * atoms->order);
  if (problem.variables() < fewest) return std::nullopt;
  Indices bound = find_bounds(problem, *atoms);
  const Index others = std::count(bound.begin(), bound.end(), -1);
  if (problem.variables() - others < std::max(fewest, 3 * others)) return std::nullopt;
  return WorkingSet(problem, *atoms, std::move(bound), options).solve(monitor);
}

}  // namespace maxdet
