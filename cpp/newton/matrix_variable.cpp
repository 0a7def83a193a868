// The system for a matrix variable X, with rows J and perhaps a few other variables e:
//
//   P1 dX P1 + P2 dX P2 + J_X'v = r_X,     J_e'v = r_e,     J (dX, de) - slack v = (0, ry).
//
// A row's slack is s / z, and an equality's is zero, with dy = -v. If T'P1 T = I and T'P2 T =
// diag(lambda), the first term has the inverse R -> T ((T'R T) / (1 + lambda lambda')) T'. A block
// with a frame L has L'P L in place of its P. A term of rank one beside a metric is one more row,
// whose coefficients on X change with each scaling.
#include "cones/semidefinite/coefficients.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/spectrum.hpp"
#include "linalg/threads.hpp"
#include "newton/linear_solver.hpp"
#include "problem/free_matrix.hpp"

namespace maxdet {
namespace {

// The factor by which one block's coefficients are another's, or zero if there is none.
double proportion(const Entries& first, const Entries& second) {
  if (first.size() != second.size()) return 0;
  const double factor = second.value[0] / first.value[0];
  for (Index at = 0; at < first.size(); ++at) {
    const bool matches = first.variable[at] == second.variable[at] &&
                         first.row[at] == second.row[at] && first.column[at] == second.column[at];
    if (!matches || factor * first.value[at] != second.value[at]) return 0;
  }
  return factor;
}

struct MatrixTerm {
  const MatrixMap* map;
  const Matrix* P;

  void pull_back(const Matrix& U, MatrixRef out) const {
    if (!map->frame.empty()) return congruence(out, map->frame_columns().transpose(), U);
    out = U;
  }
  void write_metric(MatrixRef out) const { pull_back(*P, out); }
};

// One of the first rows of J.
struct MovingRow {
  MatrixTerm matrix;
  RankOne term;
  double proportion;  // of its block's coefficients to X's
  Vector on_X;
};

class MatrixVariableSolver final : public LinearSolver {
 public:
  MatrixVariableSolver(const Problem& problem, const FreeMatrix& X, std::vector<MatrixTerm> metrics,
                       double proportion, std::vector<const Scaling*> diagonals,
                       std::vector<MovingRow> moving)
      : entries_(X.entries),
        order_(X.order),
        copies_(X.copies),
        proportion_(proportion),
        metrics_(std::move(metrics)),
        diagonals_(std::move(diagonals)),
        moving_(std::move(moving)) {
    Indices place(problem.variables());
    for (int i = 0; i < problem.variables(); ++i) {
      if (X.entry_of[i] >= 0) continue;
      place[i] = static_cast<int>(others_.size());
      others_.push_back(i);
    }
    EntriesBuilder on_X;
    RowsBuilder on_others;
    const auto take = [&](const Rows& rows, Index count) {
      for (Index row = 0; row < count; ++row) {
        const int number = static_cast<int>(identity_.size());
        rows.for_each(row, [&](int i, double value) {
          const int at = X.entry_of[i];
          if (at < 0) return on_others.add(place[i], value);
          for (int each = at; each < at + copies_; ++each) {
            on_X.add(number, entries_.row[each], entries_.column[each], value / weight(each));
          }
        });
        on_others.end_row();
        identity_.push_back(number);
      }
    };
    for (const MovingRow& row : moving_) take(row.term.rows, 1);
    for (const Scaling* scaling : diagonals_) {
      take(std::get<Rows>(scaling->block.map), scaling->block.size());
    }
    take(problem.A, problem.equalities());
    rows_.order = order_;
    rows_.entries = on_X.finish();
    other_rows_ = on_others.finish();
    coefficients_ = std::make_unique<SparseCoefficients>(rows_.entries, order_);
  }

  const char* name() const override { return "matrix variable"; }

  double flops() const override {
    const double rows = length(identity_), size = square(order_);
    const double assembly = is_pair()
                                ? rows * size * (rows / 2 + 4 * kStreamCost) + 60 * cube(order_)
                                : coefficients_->flops();
    return cube(rows + length(others_)) / 3 + 4 * kStreamCost * square(rows) + assembly +
           20 * cube(order_);
  }

  double bytes() const override {
    const double rows = length(identity_);
    return sizeof(double) *
           (square(rows + length(others_)) + (is_pair() ? rows * triangle(order_) : 0));
  }

  void factor() override {
    const Index rows = length(identity_);
    diagonalize();
    if (K_.rows() != rows) Matrix(rows, rows).swap(K_);
    parallel_chunks(rows, 64, kStreamCost * square(rows),
                    [&](Index first, Index count) { K_.middleCols(first, count).setZero(); });
    assemble();
    add_moving_rows();
    Index row = length(moving_);
    for (const Scaling* scaling : diagonals_) {
      K_.diagonal().segment(row, scaling->block.size()).array() +=
          scaling->as_diagonal()->inverse();
      row += scaling->block.size();
    }
    factor_semidefinite(K_);
    B_.setZero(length(others_), rows);
    C_.resize(B_.rows(), B_.rows());
    for (row = 0; row < rows; ++row) {
      other_rows_.for_each(row, [&](int i, double value) { B_(i, row) = value; });
    }
    solve_rows(K_, B_);
    multiply(C_, B_, B_.transpose(), kLowerResult);
    factor_semidefinite(C_);
  }

  void solve(VectorRef x, VectorRef y) const override {
    Scratch scratch;
    VectorView R = scratch.vector(order_ * order_), U = scratch.vector(order_ * order_);
    VectorView v = scratch.vector(K_.rows()), e = scratch.vector(length(others_));
    MatrixView matrix(R.data(), order_, order_);
    if (copies_ > 1) matrix.setZero();
    for (Index at = 0; at < entries_.size(); ++at) {
      const int p = entries_.row[at], q = entries_.column[at];
      matrix(p, q) = matrix(q, p) = x[entries_.variable[at]] / weight(at);
    }
    invert({(U = R).data(), order_, order_});
    rows_.add_adjoint(U, v.setZero());
    for (Index k = 0; k < length(moving_); ++k) v[k] += moving_[k].on_X.dot(U);
    v.tail(y.size()) -= y;
    solve_lower(K_, v);
    for (Index i = 0; i < e.size(); ++i) e[i] = x[others_[i]] - B_.row(i).dot(v);
    solve_factored(C_, e);
    for (Index i = 0; i < e.size(); ++i) v += (x[others_[i]] = e[i]) * B_.row(i);
    solve_upper(K_, v);
    v = -v;
    y = v.tail(y.size());
    rows_.add_linear(v, R);
    for (Index k = 0; k < length(moving_); ++k) R += v[k] * moving_[k].on_X;
    invert(matrix);
    for (const int i : entries_.variable) x[i] = 0;
    for (Index at = 0; at < entries_.size(); ++at) {
      x[entries_.variable[at]] +=
          matrix(entries_.row[at], entries_.column[at]) / (copies_ * entries_.value[at]);
    }
  }

  // An equality on the other variables alone would leave K singular.
  bool covers_equalities(Index count) const {
    std::vector<bool> touches_X(identity_.size());
    for (const int row : rows_.entries.variable) touches_X[row] = true;
    return std::all_of(touches_X.end() - count, touches_X.end(), [](bool does) { return does; });
  }

 private:
  bool is_pair() const { return metrics_.size() == 2; }
  // tr(B_i U) = weight U_pq, for a U of the variable's form.
  double weight(Index at) const {
    return copies_ * (entries_.row[at] == entries_.column[at] ? 1 : 2) * entries_.value[at];
  }

  // Finds T' as `root_`, and for one block T T' as `inverse_`.
  void diagonalize() {
    root_.resize(order_, order_);
    metrics_[0].write_metric(root_);
    if (!cholesky(root_)) root_.fill(kNaN);
    invert_lower(root_);
    inverse_.resize(order_, order_);
    if (!is_pair()) return inverse_from(root_, inverse_);
    Scratch scratch;
    MatrixView Q = scratch.matrix(order_, order_), L = scratch.matrix(order_, order_);
    VectorView lambda = scratch.vector(order_);
    metrics_[1].write_metric(L);
    congruence(Q, root_, L, kLowerLeft);
    if (!eigenvectors(Q, lambda)) Q.fill(kNaN);
    multiply(root_, Q.transpose(), L = root_, kLowerRight);
    lambda = std::abs(proportion_) * lambda.cwiseMax(0);
    for (Index q = 0; q < order_; ++q) inverse_.col(q) = (1 + lambda[q] * lambda.array()).inverse();
  }

  void assemble() {
    Schur schur{K_, identity_.data()};
    if (!is_pair()) return coefficients_->add_schur({inverse_, inverse_, &root_}, schur);
    Scratch scratch;
    MatrixView J = scratch.matrix(K_.rows(), triangle(order_));
    coefficients_->add_scaled(root_, J.setZero(), identity_.data());
    for (Index p = 0, at = 0; p < order_; ++p) {
      for (Index q = 0; q <= p; ++q) J.col(at++) *= std::sqrt(inverse_(p, q));
    }
    add_product(K_, J, J.transpose(), kLowerResult);
  }

  void add_moving_rows() {
    Scratch scratch;
    VectorView U = scratch.vector(order_ * order_), column = scratch.vector(K_.rows());
    for (Index k = 0; k < length(moving_); ++k) {
      MovingRow& row = moving_[k];
      row.on_X.resize(U.size());
      row.matrix.pull_back(row.term.inverse, MatrixView(row.on_X.data(), order_, order_));
      U = row.on_X *= row.proportion * row.term.factor;
      invert({U.data(), order_, order_});
      rows_.add_adjoint(U, column.setZero());
      K_.col(k).tail(K_.rows() - k) += column.tail(K_.rows() - k);
      for (Index j = 0; j <= k; ++j) K_(k, j) += column[j] + moving_[j].on_X.dot(U);
      K_(k, k) += 1 / row.term.weight;
    }
  }

  void invert(MatrixView U) const {
    if (!is_pair()) return congruence(U, inverse_, U);
    congruence(U, root_, U);
    U.array() *= inverse_.array();
    congruence(U, root_.transpose(), U);
  }

  const Entries entries_;
  const Index order_;
  const int copies_;
  const double proportion_;                // of the second block's coefficients to the first's
  const std::vector<MatrixTerm> metrics_;  // P1, and perhaps P2
  const std::vector<const Scaling*> diagonals_;
  std::vector<MovingRow> moving_;
  Indices others_, identity_;
  MatrixMap rows_;  // J_X, with a "variable" for each row
  Rows other_rows_;
  std::unique_ptr<SparseCoefficients> coefficients_;
  Matrix root_, inverse_;  // for a pair, the second is 1 / (1 + lambda lambda')
  Matrix K_, B_, C_;       // the factor of J_X H^-1 J_X' + slack; J_e' K^-T; the factor of B B'
};

}  // namespace

std::unique_ptr<LinearSolver> matrix_variable(const Problem& problem, const Scalings& scalings,
                                              double) {
  std::vector<const Block*> matrices;
  std::vector<MatrixTerm> metrics;
  std::vector<const Scaling*> diagonals;
  std::vector<MovingRow> moving;
  Index rows = problem.equalities();
  for (const auto& scaling : scalings) {
    if (const std::optional<Metric> metric = scaling->as_metric()) {
      const std::optional<RankOne> term = scaling->rank_one_beside_metric();
      matrices.push_back(term ? &term->matrix : &scaling->block);
      metrics.push_back({matrices.back()->stored_as<MatrixMap>(), &metric->P});
      if (term) moving.push_back({metrics.back(), *term, 1, {}});
    } else if (scaling->as_diagonal()) {
      diagonals.push_back(scaling.get());
      rows += scaling->block.size();
    } else {
      return nullptr;
    }
  }
  if (matrices.empty() || matrices.size() > 2) return nullptr;
  if (rows >= problem.variables() + problem.equalities()) return nullptr;
  // P1 must be definite, which a frame may not leave it.
  if (!metrics.front().map->frame.empty()) {
    std::reverse(matrices.begin(), matrices.end());
    std::reverse(metrics.begin(), metrics.end());
  }
  if (metrics.front().map->order < metrics.front().map->inner_order()) return nullptr;
  std::optional<FreeMatrix> X;
  for (const auto recognise : {as_free_matrix, as_free_hermitian}) {
    if (!X && recognise(problem, *matrices.back())) X = recognise(problem, *matrices.front());
  }
  if (!X || metrics.back().map->inner_order() != X->order) return nullptr;
  const double factor = proportion(X->entries, metrics.back().map->entries);
  if (factor == 0) return nullptr;
  for (MovingRow& row : moving) row.proportion = proportion(X->entries, row.matrix.map->entries);
  auto system =
      std::make_unique<MatrixVariableSolver>(problem, *X, metrics, factor, diagonals, moving);
  if (!system->covers_equalities(problem.equalities())) return nullptr;
  return system;
}

}  // namespace maxdet
