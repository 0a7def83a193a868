#include "presolve/units.hpp"

#include <cmath>

#include "linalg/scratch.hpp"
#include "problem/operators.hpp"

namespace maxdet {
namespace {

// Sinkhorn's iteration at least halves the logarithm of a mismatch in each round on dense data.
constexpr int kMostRounds = 24;
constexpr double kSettled = 2;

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

// Turns sums of squares into factors, and remembers how much those differ.
class Factors {
 public:
  double from(double squares) {
    if (!(squares > 0 && squares < kInfinity)) return 1;
    const double factor = std::sqrt(squares);
    least_ = std::min(least_, factor);
    most_ = std::max(most_, factor);
    return factor;
  }
  bool agree() const { return most_ <= kSettled * least_; }

 private:
  double least_ = kInfinity, most_ = 0;
};

// `squares` holds each entry's sum of squared terms.
void balance_rows(const BlockData& block, const Vector& squares, Vector& entry, Factors& factors) {
  const auto factor_of = [&](Index start, Index size) {
    const auto units = entry.segment(start, size).array();
    return factors.from((squares.segment(start, size).array() / units.square()).sum());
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

Units::Units(const Problem& problem)
    : variable(Vector::Ones(problem.variables())),
      equality(Vector::Ones(problem.equalities())),
      entry(Vector::Ones(problem.size)),
      identity(problem.size) {
  Vector& constants = identity;  // squared
  write_constants(problem, constants);
  constants = constants.cwiseAbs2();
  const auto c = view(problem.c).cwiseAbs2(), b = view(problem.b).cwiseAbs2();
  Vector flat(problem.size), columns(variable.size()), sums(equality.size());
  for (int round = 0;; ++round) {
    Factors row_factors, column_factors;
    columns = variable.cwiseAbs2();
    add_linear(problem, columns, flat = constants, Taking::kSquares);
    for (const BlockData& block : problem.blocks) balance_rows(block, flat, entry, row_factors);
    add_linear(problem.A, columns, sums = b, Taking::kSquares);
    for (Index i = 0; i < sums.size(); ++i)
      equality[i] *= row_factors.from(sums[i] / square(equality[i]));
    cost *= row_factors.from(c.dot(columns) / square(cost));
    if (round == kMostRounds || (round > 0 && row_factors.agree())) break;

    flat = entry.cwiseAbs2().cwiseInverse();
    sums = equality.cwiseAbs2().cwiseInverse();
    add_adjoint(problem, flat, sums, columns = c / square(cost), Taking::kSquares);
    const double reference = column_factors.from(constants.dot(flat) + b.dot(sums));
    for (Index i = 0; i < columns.size(); ++i) {
      if (columns[i] > 0)
        variable[i] *= reference / column_factors.from(columns[i] * square(variable[i]));
    }
  }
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
