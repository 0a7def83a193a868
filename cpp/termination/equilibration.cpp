#include "termination/equilibration.hpp"

#include <cmath>

#include "cones/product_cone.hpp"

namespace maxdet {
namespace {

// Sinkhorn's iteration at least halves the logarithm of a mismatch in each round on dense data.
constexpr int kMaxRounds = 24;
constexpr double kSettled = 2;
constexpr double kRoundOffFraction = 1e-14;
// An offset shows in this fraction of the constants shrinking by this factor, short of cancelling.
// A milder one costs fewer iterations than new units would.
constexpr double kOffsetFraction = 0.1, kOffsetShrinkage = 1e-3, kCancelled = 1e-11;
// The fraction of the blocks' size that round-off may make up.
constexpr double kDominantRoundOff = 1e-3;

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
  Sums(const Problem& problem, Entrywise entrywise, Vector constants, Vector b)
      : problem_(problem),
        entrywise_(entrywise),
        b_(std::move(b)),
        constants_(std::move(constants)) {
    for (const Block& block : problem.blocks) take(block.part(constants_));
    take(b_);
  }

  // Of each row, with a weight for each variable.
  void add_rows(const Vector& weights) {
    flat.resize(constants_.size());
    problem_.add_linear(weights, assign(flat, constants_), entrywise_);
    problem_.A.add_linear(weights, equalities = b_, entrywise_);
  }
  // Of each column, with weights for the rows.
  void add_columns(const Vector& on_flat, const Vector& on_equalities) {
    problem_.add_adjoint(on_flat, on_equalities, variables.setZero(problem_.variables()),
                         entrywise_);
    constant = constants_.dot(on_flat) + b_.dot(on_equalities);
  }

  Vector flat, equalities, variables;
  double constant = 0;

 private:
  // A constant that is round-off beside its neighbours would be taken for a sign of tiny units.
  void take(VectorRef constants) const {
    const double least = kRoundOffFraction * largest_of(constants);
    assign(constants, constants.unaryExpr([least, entrywise = entrywise_](double value) {
      return std::abs(value) <= least ? 0 : entrywise == Entrywise::kSquares ? value * value : 1;
    }));
  }

  const Problem& problem_;
  const Entrywise entrywise_;
  Vector b_, constants_;
};

void balance_rows(const Block& block, Vector& squares, Vector& counts, Vector& entry,
                  Factors& factors) {
  if (const Index border = block.cone->border()) {
    block.for_each_constraint([&](Index, Index start, Index) {
      for (Vector* sums : {&squares, &counts}) {
        auto shared = sums->segment(block.offset + start, border);
        shared.fill(shared.mean());
      }
    });
  }
  const auto unit_of = [&](Index start, Index size, Index diagonal) {
    const auto units = entry.segment(start, size).array();
    if (size == 1) return units[0] * factors.from(squares[start] / square(units[0]), counts[start]);
    const double sum = (squares.segment(start, size).array() / units.square()).sum();
    return entry[diagonal] * factors.from(sum, counts.segment(start, size).sum());
  };
  spread_over_rows(block, unit_of, entry);
}

}  // namespace

bool has_offset(const Problem& problem, const Vector& values) {
  Vector constants(problem.size);
  problem.write_constants(constants);
  const auto before = constants.array().abs();
  const auto after = values.array().abs();
  const Index shrunk = (after < kOffsetShrinkage * before && after > kCancelled * before).count();
  return shrunk > kOffsetFraction * (before > 0).count();
}

Equilibration::Equilibration(const Problem& problem, const Vector* values)
    : variable(Vector::Ones(problem.variables())),
      equality(Vector::Ones(problem.equalities())),
      entry(problem.size),
      identity(problem.size) {
  assign(entry, Vector::Ones(problem.size));
  Vector constants(problem.size), b = view(problem.b);
  problem.write_constants(constants);
  if (values) {
    constants = (values->array().abs() > kCancelled * constants.array().abs()).select(*values, 0);
    b.setZero();
  }
  Sums counts(problem, Entrywise::kPattern, assign(Vector(problem.size), constants), b);
  Sums squares(problem, Entrywise::kSquares, std::move(constants), b);
  counts.add_rows(variable);
  counts.add_columns(entry, equality);
  for (int round = 0;; ++round) {
    Factors rows, columns;
    squares.add_rows(variable.cwiseAbs2());
    for (const Block& block : problem.blocks) {
      balance_rows(block, squares.flat, counts.flat, entry, rows);
    }
    for (Index i = 0; i < equality.size(); ++i) {
      equality[i] *= rows.from(squares.equalities[i] / square(equality[i]), counts.equalities[i]);
    }

    if (round == kMaxRounds || (round > 0 && rows.agree())) break;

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
  clear(identity);
  for (const Block& block : problem.blocks) {
    for_each_row(block,
                 [&](Index, Index, Index diagonal) { identity[diagonal] = entry[diagonal]; });
  }
  dual_identity.resize(problem.size);
  assign(dual_identity, identity.cwiseQuotient(entry.cwiseAbs2()));
  if (has_symmetric_cones(problem)) return;
  problem.for_each_constraint([&](const Block& block, Index, Index start, Index size) {
    block.cone->complete_identity(identity.segment(start, size),
                                  dual_identity.segment(start, size));
  });
}

double Equilibration::round_off(ConstVectorRef x) const {
  return kNoise * (std::min(1.0, primal_size) + x.cwiseQuotient(variable).norm());
}

bool Equilibration::round_off_dominates(ConstVectorRef x, ConstVectorRef values) const {
  const double size = primal_size + largest_of(values.cwiseQuotient(entry));
  return !(round_off(x) <= kDominantRoundOff * size);
}

double largest_row(const Problem& problem, const Vector& flat) {
  double squares = 0;
  for (const Block& block : problem.blocks) {
    for_each_row(block, [&](Index start, Index size, Index) {
      squares = std::max(squares, flat.segment(start, size).squaredNorm());
    });
  }
  return std::sqrt(squares);
}

}  // namespace maxdet
