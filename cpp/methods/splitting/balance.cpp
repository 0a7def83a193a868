#include "methods/splitting/balance.hpp"

#include "cones/product_cone.hpp"

namespace maxdet {
namespace {

// Units pass from variables to rows and on to more variables this many times.
constexpr int kMaxHops = 3, kRowSweeps = 4;
// A block's factor moves at most this much at once, and stays within the second figure of one. A
// slack block has no dual, and an active one no value, so they would go on for ever.
constexpr double kLargestMove = 3, kLargestFactor = 30;
constexpr double kWorthRefactoring = 1.4;

bool is_usable(double value) { return value > 0 && value < kInfinity; }

// The mean square of the coefficients of each entry, in the variables' units, is `squares`. Gives
// each row the unit in which that is about one, and leaves a row with none as it is.
void fit_rows(const Block& block, const Vector& squares, Vector& units) {
  const auto first_guess = [&](Index, Index, Index diagonal) {
    return squares[diagonal] > 0 ? std::sqrt(squares[diagonal]) : units[diagonal];
  };
  spread_over_rows(block, first_guess, units);
  const auto fitted = [&](Index start, Index size, Index diagonal) {
    const auto own = squares.segment(start, size).array();
    const double sum = (own / units.segment(start, size).array().square()).sum();
    return units[diagonal] * (sum > 0 ? std::sqrt(sum / (own > 0).count()) : 1);
  };
  for (int sweep = 0; sweep < kRowSweeps && !block.scalar_rows(); ++sweep) {
    spread_over_rows(block, fitted, units);
  }
}

}  // namespace

// The least-squares W of the dual equations tells the size of a row of G that has a cost.
Balance::Balance(const Problem& problem, const Equilibration& natural)
    : problem_(problem),
      natural_(natural),
      units_(natural.entry),
      factors_(Vector::Ones(length(problem.blocks))) {
  Vector x = Vector::Zero(problem.variables()), W = Vector::Zero(problem.size);
  const Vector metric = natural.entry.cwiseAbs2().cwiseInverse();
  for (const Block& block : problem.blocks) {
    if (block.in_G()) block.add_adjoint(block.part(metric), x, Entrywise::kSquares);
  }
  x = (x.array() > 0).select(view(problem.c).cwiseQuotient(x), 0);
  for (const Block& block : problem.blocks) {
    if (!block.in_G()) continue;
    block.add_linear(x, block.part(W));
    const auto unit_of = [&](Index, Index, Index at) {
      const double root = std::sqrt(block.weight(block.scalar_rows() ? at - block.offset : 0));
      const double dual = W[at] * metric[at], constant = block.constant[at - block.offset];
      if (is_usable(dual)) return root / dual;
      return (constant > 0 ? constant : natural.entry[at]) / root;
    };
    spread_over_rows(block, unit_of, units_);
  }
  extend_to_F(units_);
}

void Balance::extend_to_F(Vector& units) const {
  const Index m = problem_.variables();
  Vector variables = Vector::Zero(m), sums(m), squares(problem_.size), metric(problem_.size);
  metric.setZero();
  for (const Block& block : problem_.blocks) {
    if (block.in_G()) block.part(metric) = block.part(units).cwiseAbs2().cwiseInverse();
  }
  const Vector no_y = Vector::Zero(problem_.equalities());
  for (int hop = 1;; ++hop) {
    problem_.add_adjoint(metric, no_y, sums.setZero(), Entrywise::kSquares);
    variables = (variables.array() == 0 && sums.array() > 0).select(sums.cwiseInverse(), variables);
    if (hop == kMaxHops) {
      variables = (variables.array() == 0).select(natural_.variable.cwiseAbs2(), variables);
    }
    for (const Block& block : problem_.blocks) {
      if (block.in_G()) continue;
      block.add_linear(variables, block.part(squares).setZero(), Entrywise::kSquares);
      fit_rows(block, squares, units);
      block.part(metric) =
          (block.part(squares).array() > 0).select(block.part(units).cwiseAbs2().cwiseInverse(), 0);
      // The head of a cone may be the only entry of a new variable.
      block.for_each_constraint([&](Index, Index start, Index size) {
        start += block.offset;
        if (size == 1 || squares.segment(start, size).isZero(0)) return;
        metric.segment(start, size) = units.segment(start, size).cwiseAbs2().cwiseInverse();
      });
    }
    if (hop == kMaxHops || (variables.array() > 0).all()) return;
  }
}

bool Balance::adapt(const Vector& S, const Vector& Z) {
  Vector units = units_, factors = factors_;
  for (const Block& block : problem_.blocks) {
    if (!block.in_G()) continue;
    const auto unit_of = [&](Index, Index, Index at) {
      const double unit = std::sqrt(S[at] / Z[at]);
      return is_usable(unit) && S[at] > 0 ? unit : units_[at];
    };
    spread_over_rows(block, unit_of, units);
  }
  extend_to_F(units);
  for (Index j = 0; j < factors.size(); ++j) {
    const Block& block = problem_.blocks[j];
    if (block.in_G()) continue;
    // Halfway to equal norms, since a few rows can make up either.
    const auto own = block.part(units);
    const double ratio =
        block.part(S).cwiseQuotient(own).norm() / block.part(Z).cwiseProduct(own).norm();
    if (const double wanted = std::pow(ratio, 0.25); !std::isnan(wanted)) {
      factors[j] = std::clamp(wanted, factors[j] / kLargestMove, factors[j] * kLargestMove);
      factors[j] = std::clamp(factors[j], 1 / kLargestFactor, kLargestFactor);
    }
    block.part(units) *= factors[j];
  }
  const Vector moves = units.cwiseQuotient(units_);
  const double move = std::max(largest(moves), largest(moves.cwiseInverse()));
  if (!(move > kWorthRefactoring && move < kInfinity)) return false;
  units_.swap(units);
  factors_.swap(factors);
  return true;
}

}  // namespace maxdet
