#include "presolve/units.hpp"

#include <cmath>

#include "linalg/scratch.hpp"
#include "problem/operators.hpp"

namespace maxdet {
namespace {

// Sinkhorn's iteration at least halves the logarithm of a mismatch in each round on dense data.
constexpr int kMostRounds = 24;
constexpr double kSettled = 2;
constexpr double kRoundOffShare = 1e-14;
// An offset shows in this share of the constants shrinking by this factor, short of cancelling.
// A milder one costs fewer iterations than new units would.
constexpr double kOffsetShare = 0.1, kOffsetShrinkage = 1e-3, kCancelled = 1e-11;

// Calls visit(start, size) on each run of a flat vector that has one unit.
template <class Visit>
void for_each_row(const BlockData& block, const Visit& visit) {
  if (block.is_matrix()) {
    for (Index p = 0; p < block.order; ++p) visit(block.offset + p * block.order, block.order);
  } else {
    block.for_each_constraint(
        [&](Index, Index start, Index size) { visit(block.offset + start, size); });
  }
}

// Turns mean squares into factors, and remembers how much those differ.
class Factors {
 public:
  double from(double squares, double count) {
    if (!(squares > 0 && squares < kInfinity && count > 0)) return 1;
    const double factor = std::sqrt(squares / count);
    least_ = std::min(least_, factor);
    most_ = std::max(most_, factor);
    return factor;
  }
  bool agree() const { return most_ <= kSettled * least_; }

 private:
  double least_ = kInfinity, most_ = 0;
};

// Sums over the data [B constants; A b], with each number taken one way.
class Sums {
 public:
  Sums(const Problem& problem, Taking taking, Vector constants, Vector b)
      : problem_(problem), taking_(taking), b_(std::move(b)), constants_(std::move(constants)) {
    for (const BlockData& block : problem.blocks) take(block.part(constants_));
    take(b_);
  }

  // Of each row, with a weight for each variable.
  void add_rows(const Vector& weights) {
    add_linear(problem_, weights, flat = constants_, taking_);
    add_linear(problem_.A, weights, equalities = b_, taking_);
  }
  // Of each column, with weights for the rows.
  void add_columns(const Vector& on_flat, const Vector& on_equalities) {
    add_adjoint(problem_, on_flat, on_equalities, variables.setZero(problem_.variables()), taking_);
    constant = constants_.dot(on_flat) + b_.dot(on_equalities);
  }

  Vector flat, equalities, variables;
  double constant = 0;

 private:
  // A constant that is round-off beside its neighbours would be taken for a sign of tiny units.
  void take(VectorRef constants) const {
    const double least = kRoundOffShare * largest(constants);
    for (double& value : constants) {
      value = std::abs(value) <= least ? 0 : taking_ == Taking::kSquares ? value * value : 1;
    }
  }

  const Problem& problem_;
  const Taking taking_;
  Vector b_, constants_;
};

void balance_rows(const BlockData& block, const Vector& squares, const Vector& counts,
                  Vector& entry, Factors& factors) {
  const auto factor_of = [&](Index start, Index size) {
    if (size == 1) return factors.from(squares[start] / square(entry[start]), counts[start]);
    const auto units = entry.segment(start, size).array();
    return factors.from((squares.segment(start, size).array() / units.square()).sum(),
                        counts.segment(start, size).sum());
  };
  if (!block.is_matrix()) {
    return for_each_row(block, [&](Index start, Index size) {
      entry.segment(start, size) *= factor_of(start, size);
    });
  }
  Scratch scratch;
  VectorView roots = scratch.vector(block.order);
  MatrixView own = block.matrix(entry.data());
  for (Index p = 0; p < block.order; ++p) {
    roots[p] = std::sqrt(own(p, p) * factor_of(block.offset + p * block.order, block.order));
  }
  for (Index p = 0; p < block.order; ++p) own.col(p) = roots[p] * roots;
}

template <class Scaled>
double largest_row(const Problem& problem, const Scaled& scaled) {
  double squares = 0;
  for (const BlockData& block : problem.blocks) {
    for_each_row(block, [&](Index start, Index size) {
      squares = std::max(squares, scaled.segment(start, size).squaredNorm());
    });
  }
  return std::sqrt(squares);
}

}  // namespace

bool has_offset(const Problem& problem, const Vector& values) {
  Vector constants(problem.size);
  write_constants(problem, constants);
  const auto before = constants.array().abs();
  const auto after = values.array().abs();
  const Index shrunk = (after < kOffsetShrinkage * before && after > kCancelled * before).count();
  return shrunk > kOffsetShare * (before > 0).count();
}

Units::Units(const Problem& problem, const Vector* values)
    : variable(Vector::Ones(problem.variables())),
      equality(Vector::Ones(problem.equalities())),
      entry(Vector::Ones(problem.size)),
      identity(problem.size) {
  Vector constants(problem.size), b = view(problem.b);
  write_constants(problem, constants);
  if (values) {
    constants = (values->array().abs() > kCancelled * constants.array().abs()).select(*values, 0);
    b.setZero();
  }
  Sums counts(problem, Taking::kPattern, constants, b),
      squares(problem, Taking::kSquares, constants, b);
  counts.add_rows(variable);
  counts.add_columns(entry, equality);
  for (int round = 0;; ++round) {
    Factors rows, columns;
    squares.add_rows(variable.cwiseAbs2());
    for (const BlockData& block : problem.blocks) {
      balance_rows(block, squares.flat, counts.flat, entry, rows);
    }
    for (Index i = 0; i < equality.size(); ++i) {
      equality[i] *= rows.from(squares.equalities[i] / square(equality[i]), counts.equalities[i]);
    }

    if (round == kMostRounds || (round > 0 && rows.agree())) break;

    squares.add_columns(entry.cwiseAbs2().cwiseInverse(), equality.cwiseAbs2().cwiseInverse());
    const double reference = columns.from(squares.constant, counts.constant);
    for (Index i = 0; i < variable.size(); ++i) {
      if (counts.variables[i] == 0) continue;
      variable[i] *=
          reference / columns.from(squares.variables[i] * square(variable[i]), counts.variables[i]);
    }
  }
  const double dearest = largest(view(problem.c).cwiseProduct(variable));
  if (dearest > 0) cost = dearest;
  identity.setZero();
  for (const BlockData& block : problem.blocks) {
    Index row = 0;
    for_each_row(block, [&](Index start, Index) {
      const Index at = start + (block.is_matrix() ? row++ : 0);
      identity[at] = entry[at];
    });
  }
}

double primal_size(const Problem& problem, const Units& units, ConstVectorRef S) {
  return largest_row(problem, S.cwiseQuotient(units.entry));
}

double dual_size(const Problem& problem, const Units& units, ConstVectorRef Z) {
  return largest_row(problem, Z.cwiseProduct(units.entry));
}

}  // namespace maxdet
