#include "newton/dense.hpp"

#include <cmath>
#include <numeric>

#include "linalg/cholesky.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

// Squared sines of the angle between a scaled coefficient and the span of the earlier ones. Below
// the first, Cholesky cannot tell whether it is zero; below the second, QR cannot.
constexpr double kSuspectPivot = 1e-10;
constexpr double kDependentPivot = 1e-23;
constexpr double kUnresolvedPivot = 1e-29;
// Without QR, and for equalities, this counts as dependence.
constexpr double kProbablyDependent = 1e-12;
constexpr double kAffordableSearch = 2e10;  // flops
// Makes the first pass of Cholesky QR succeed.
constexpr double kShift = 1e-13;

Indices count_up(Index count) {
  Indices numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

}  // namespace

void equality_penalties(const Rows& A, ConstVectorRef diagonal, VectorRef penalties) {
  for (Index row = 0; row < A.count; ++row) {
    double sum = 0, squares = 0;
    A.for_each(row, [&](int i, double value) {
      squares += square(value);
      if (diagonal[i] > 0) sum += square(value) / diagonal[i];
    });
    if (sum == 0) sum = squares;
    penalties[row] = sum > 0 ? 1 / sum : 0;
  }
}

DenseSolver::DenseSolver(const Problem& problem, const Scalings& scalings)
    : problem_(problem),
      scalings_(scalings),
      identity_(count_up(problem.variables())),
      dimension_(problem.equalities()),
      dependent_variable_(problem.variables()),
      dependent_equality_(problem.equalities()) {
  for (const Block& block : problem.blocks) dimension_ += block.dimension;
}

double DenseSolver::flops() const {
  const double m = problem_.variables(), p = problem_.equalities();
  double total = cube(m + p) / 3 + 4 * kStreamCost * square(m + p);
  for (const auto& scaling : scalings_) total += scaling->schur_flops();
  return total;
}

double DenseSolver::least_squares_flops() const {
  const double m = problem_.variables();
  return (3 * m + 4 * kStreamCost) * m * dimension_ + cube(m);
}

double DenseSolver::bytes() const {
  return sizeof(double) * square(problem_.variables() + problem_.equalities());
}

double DenseSolver::least_squares_bytes() const {
  return 3 * bytes() + 3.0 * sizeof(double) * problem_.variables() * dimension_;
}

void DenseSolver::assemble() {
  const Index m = problem_.variables();
  if (L_.rows() != m) Matrix(m, m).swap(L_);
  parallel_chunks(m, 64, kStreamCost * square(m), [&](Index first, Index count) {
    const Index top = std::max<Index>(0, first - 64);  // products spill over the diagonal
    L_.block(top, first, m - top, count).setZero();
  });
  Schur schur{L_, identity_.data()};
  for (const auto& scaling : scalings_) scaling->add_schur(schur);
}

void DenseSolver::choose_penalties() {
  penalty_.resize(problem_.equalities());
  equality_penalties(problem_.A, diagonal_, penalty_);
  // No step can remove the round-off in a dependent equality, and its penalty would magnify that.
  for (Index row = 0; row < penalty_.size(); ++row) {
    if (dependent_equality_[row]) penalty_[row] = 0;
  }
  problem_.A.add_adjoint(penalty_, diagonal_, Entrywise::kSquares);
}

void DenseSolver::set_floors(double fraction, VectorRef floors) const {
  for (Index i = 0; i < floors.size(); ++i) {
    floors[i] = dependent_variable_[i] ? kInfinity : fraction * std::abs(diagonal_[i]);
  }
}

void DenseSolver::factor() {
  if (by_least_squares_) {
    factor_least_squares(kUnresolvedPivot);
  } else {
    factor_cholesky(kRegularization, kLostPivot);
  }
  factor_equalities(kLostPivot);
}

void DenseSolver::factor_cholesky(double regularization, double lost_pivot) {
  assemble();
  diagonal_ = L_.diagonal();
  choose_penalties();
  if (problem_.equalities() > 0) {
    Schur schur{L_, identity_.data()};
    Gram gram(schur, identity_);
    for (Index row = 0; row < penalty_.size(); ++row) gram.add_row(problem_.A, row, penalty_[row]);
    gram.finish();
  }
  Scratch scratch;
  VectorView floors = scratch.vector(L_.rows());
  L_.diagonal() *= 1 + regularization;
  set_floors(lost_pivot, floors);
  cholesky_dropping(L_, floors);
}

bool DenseSolver::factor_first() {
  factor_cholesky(0, kProbablyDependent);
  bool has_suspects = false;
  for (Index i = 0; i < L_.rows(); ++i) {
    const bool is_small = is_dropped(L_(i, i)) || square(L_(i, i)) < kSuspectPivot * diagonal_[i];
    has_suspects = has_suspects || (is_small && diagonal_[i] > 0);
  }
  return has_suspects && least_squares_flops() < kAffordableSearch;
}

void DenseSolver::drop_dependences(bool by_least_squares) {
  if (by_least_squares) factor_least_squares(kDependentPivot);
  for (Index i = 0; i < L_.rows(); ++i) dependent_variable_[i] = is_dropped(L_(i, i));
  factor_equalities(kProbablyDependent);
  for (Index row = 0; row < K_.rows(); ++row) dependent_equality_[row] = is_dropped(K_(row, row));
}

// Shifted Cholesky QR: J J' + shift = L1 L1', and then (L1^-1 J)(L1^-1 J)' = L2 L2', so L = L1 L2.
void DenseSolver::factor_least_squares(double resolution) {
  const Index m = problem_.variables();
  if (L_.rows() != m) Matrix(m, m).swap(L_);
  Scratch scratch;
  MatrixView J = scratch.matrix(m, dimension_), orthogonal = scratch.matrix(dimension_, m);
  MatrixView first = scratch.matrix(m, m), second = scratch.matrix(m, m);
  VectorView floors = scratch.vector(m);
  J.setZero();
  Index column = 0;
  for (const auto& scaling : scalings_) {
    scaling->add_scaled(J.middleCols(column, scaling->block.dimension), identity_.data());
    column += scaling->block.dimension;
  }
  diagonal_.setZero(m);
  for (Index j = 0; j < column; ++j) diagonal_ += J.col(j).cwiseAbs2();
  choose_penalties();
  for (Index row = 0; row < penalty_.size(); ++row) {
    const double root = std::sqrt(penalty_[row]);
    problem_.A.for_each(row, [&](int i, double value) { J(i, column + row) = root * value; });
  }

  multiply(first, J, J.transpose(), kLowerResult);
  first.diagonal() += kShift * diagonal_;
  set_floors(0, floors);
  cholesky_dropping(first, floors);
  solve_rows(first, orthogonal = J.transpose());
  multiply(second, orthogonal.transpose(), orthogonal, kLowerResult);
  set_floors(resolution, floors);
  floors.array() /= first.diagonal().array().square();
  floors = floors.cwiseMax(kLostPivot * second.diagonal());
  cholesky_dropping(second, floors);

  for (Index j = 0; j < m; ++j) {
    floors[j] = is_dropped(second(j, j)) ? second(j, j) : 0;
    if (floors[j] > 0) second(j, j) = 0;
    first.col(j).head(j).setZero();
    second.col(j).head(j).setZero();
  }
  multiply(L_, first, second, kLowerLeft | kLowerRight | kLowerResult);
  L_.diagonal() += floors;
}

void DenseSolver::factor_equalities(double lost_pivot) {
  const Index p = problem_.equalities();
  if (p == 0) return;
  B_.setZero(p, problem_.variables());
  K_.resize(p, p);
  for (Index row = 0; row < p; ++row) {
    if (dependent_equality_[row]) continue;
    problem_.A.for_each(row, [&](int i, double value) { B_(row, i) = value; });
  }
  solve_rows(L_, B_);
  multiply(K_, B_, B_.transpose(), kLowerResult);
  factor_semidefinite(K_, lost_pivot);
}

void DenseSolver::solve(VectorRef x, VectorRef y) const {
  Scratch scratch;
  VectorView weighted = scratch.vector(y.size());
  problem_.A.add_adjoint(weighted = penalty_.cwiseProduct(y), x);
  solve_lower(L_, x);
  if (y.size() > 0) {
    for (Index i = 0; i < x.size(); ++i) y -= x[i] * B_.col(i);
    solve_factored(K_, y);
    for (Index i = 0; i < x.size(); ++i) x[i] += y.dot(B_.col(i));
  }
  solve_upper(L_, x);
}

}  // namespace maxdet
