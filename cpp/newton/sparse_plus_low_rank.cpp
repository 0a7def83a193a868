// H = [D B'; B T] + U U', where D and B are sparse. After D is eliminated, U is folded in by the
// Woodbury identity, through C = I + U_D'U_D. The equalities are more columns of U, as in
// dense.hpp, and then have a Schur complement of their own.
#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/sparse_head.hpp"
#include "linalg/threads.hpp"
#include "newton/block_terms.hpp"
#include "newton/dense.hpp"

namespace maxdet {
namespace {

constexpr Index kShortRow = 16;

// A variable with more neighbours than this, and than this fraction of all, is left to the dense
// part.
constexpr Index kFewNeighbours = 64;
constexpr double kFewFraction = 0.125;
// Ratios of the low-rank part of a row to its pivot: the most that stays sparse, and the most at
// all.
constexpr double kWeakPivot = 1e4, kMinPivot = 1e-15;
constexpr double kRepeatedEquality = 1e-13;
constexpr double kSparseUpdateCost = 100;  // flops of a matrix product

struct Row {
  const Rows* rows;
  Index row;
  const double* ratio;  // z / s, which the scaling keeps up to date

  template <class Visit>
  void for_each(const Visit& visit) const {
    rows->for_each(row, visit);
  }
};

class SparsePlusLowRank final : public LinearSolver {
 public:
  SparsePlusLowRank(const Problem& problem, const Scalings& scalings)
      : problem_(problem),
        few_(std::max<Index>(kFewNeighbours, kFewFraction * problem.variables())),
        rank_(problem.equalities()) {
    for (const auto& scaling : scalings) sort_terms(*scaling);
  }

  // Orders the variables. Returns false if there is nothing to gain.
  bool analyze() {
    const Index m = problem_.variables();
    if (rank_ >= m) return false;
    std::vector<Index> neighbours(m, 0);  // a bound, counting the variable itself
    for_each_clique([&](const Indices& clique) {
      for (const int i : clique) neighbours[i] += length(clique);
    });
    for (const Scaling* scaling : dense_blocks_) {
      for (const int i : scaling->support) neighbours[i] = 0;
    }
    const auto is_sparse = [&](int i) { return neighbours[i] > 0 && neighbours[i] <= few_; };
    Indices order(m);
    for (int i = 0; i < m; ++i) order[i] = i;
    const auto key = [&](int i) { return std::pair(is_sparse(i) ? neighbours[i] : few_ + 1, i); };
    std::sort(order.begin(), order.end(), [&](int i, int j) { return key(i) < key(j); });
    const int head = static_cast<int>(std::count_if(order.begin(), order.end(), is_sparse));
    if (head == 0) return false;
    position_ = tail_position_ = local_position_ = order;
    for (int at = 0; at < m; ++at) tail_position_[order[at]] = (position_[order[at]] = at) - head;

    std::vector<Indices> below(head);
    for_each_clique([&](const Indices& clique) {
      int first = head;
      for (const int i : clique) first = std::min(first, position_[i]);
      for (const int i : clique) {
        if (first < head && position_[i] > first) below[first].push_back(position_[i]);
      }
    });
    return matrix_.analyze(std::move(below), m, 4 * kFewNeighbours * m);
  }

  const char* name() const override { return "sparse plus low rank"; }

  double flops() const override {
    const double m = problem_.variables(), tail = m - matrix_.head(), rank = rank_;
    const double solve = kStreamCost * (4 * matrix_.nonzeros() + 2 * m * rank + square(tail));
    double total = kSparseUpdateCost * (matrix_.updates() + length(short_rows_)) +
                   cube(tail + rank) / 3 +
                   rank * (m * (rank + 4 * kStreamCost) + 2 * kStreamCost * matrix_.nonzeros()) +
                   (3 + problem_.equalities()) * solve;
    for (const Scaling* scaling : dense_blocks_) total += scaling->schur_flops();
    return total + small_flops_;
  }

  double bytes() const override {
    const double m = problem_.variables();
    return sizeof(double) * (square(m - matrix_.head() + 3 * rank_) +
                             m * (rank_ + problem_.equalities()) + 2.0 * matrix_.nonzeros());
  }

  void factor() override {
    const Index head = matrix_.head();
    Scratch scratch;
    VectorView additions = scratch.vector(problem_.variables());
    assemble_sparse();
    assemble_low_rank(additions);
    matrix_.eliminate(additions);
    matrix_.forward(U_);
    set_aside_weak();
    C_.setIdentity(rank_, rank_);
    add_product(C_, U_.topRows(head).transpose(), U_.topRows(head), kLowerResult);
    factor_semidefinite(C_);
    auto V = U_.middleRows(head, dense_order());
    auto dense = matrix_.tail.topLeftCorner(V.rows(), V.rows());
    solve_rows(C_, V);
    add_product(dense, V, V.transpose(), kLowerResult);
    factor_semidefinite(dense);
    factor_equalities();
  }

  void solve(VectorRef x, VectorRef y) const override {
    Scratch scratch;
    VectorView met = scratch.vector(y.size());
    problem_.A.add_adjoint(met = penalty_.cwiseProduct(y), x);
    solve_hessian(x);
    problem_.A.add_linear(x, met.setZero());
    y -= met;
    solve_factored(K_, y);
    for (Index row = 0; row < y.size(); ++row) x += y[row] * Y_.col(row);
  }

 private:
  void sort_terms(const Scaling& scaling) {
    if (const Eigen::ArrayXd* ratios = scaling.as_diagonal()) {
      const auto& rows = std::get<Rows>(scaling.block.map);
      for (Index row = 0; row < rows.count; ++row) {
        const bool is_long = rows.nonzeros(row) > kShortRow;
        (is_long ? long_rows_ : short_rows_).push_back({&rows, row, ratios->data() + row});
        rank_ += is_long ? 1 : 0;
      }
      return;
    }
    const auto is_small = [&](const BlockTerm& term) { return term.support.size() <= few_; };
    const BlockTerm whole = whole_term(scaling);
    const auto terms = is_small(whole) ? std::vector<BlockTerm>(1, whole) : finest_terms(scaling);
    if (std::all_of(terms.begin(), terms.end(), is_small)) {
      small_terms_.insert(small_terms_.end(), terms.begin(), terms.end());
      small_flops_ += scaling.schur_flops();
    } else if (2 * scaling.block.dimension < scaling.support.size()) {
      low_rank_blocks_.push_back(&scaling);
      rank_ += scaling.block.dimension;
    } else {
      dense_blocks_.push_back(&scaling);
    }
  }

  template <class Visit>
  void for_each_clique(const Visit& visit) const {
    Indices clique;
    for (const Row& row : short_rows_) {
      clique.clear();
      row.for_each([&](int i, double) { clique.push_back(i); });
      visit(clique);
    }
    for (const BlockTerm& term : small_terms_) {
      clique.assign(term.support.begin(), term.support.end());
      visit(clique);
    }
  }

  void add(int i, int j, double value) {
    const auto [column, row] = std::minmax(position_[i], position_[j]);
    matrix_(row, column) += value;
  }

  void assemble_sparse() {
    matrix_.set_zero(most_weak());
    Schur tail{matrix_.tail, tail_position_.data()};
    for (const Scaling* scaling : dense_blocks_) scaling->add_schur(tail);
    for (const Row& row : short_rows_) {
      const double ratio = *row.ratio;
      row.for_each([&](int i, double left) {
        row.for_each([&](int j, double right) {
          if (j <= i) add(i, j, ratio * left * right);
        });
      });
    }
    for (const BlockTerm& term : small_terms_) {
      const Array<int>& support = term.support;
      Scratch scratch;
      MatrixView own = scratch.matrix(support.size(), support.size());
      for (int at = 0; at < support.size(); ++at) local_position_[support[at]] = at;
      Schur local{own.setZero(), local_position_.data()};
      term.add_schur(local);
      for (Index j = 0; j < support.size(); ++j) {
        for (Index i = j; i < support.size(); ++i) add(support[i], support[j], own(i, j));
      }
    }
  }

  // Also finds what to add to each pivot.
  void assemble_low_rank(VectorView additions) {
    const Index m = problem_.variables();
    if (U_.rows() == 0) Matrix(m + most_weak(), rank_).swap(U_);
    U_.setZero();
    Index column = 0;
    for (const Scaling* scaling : low_rank_blocks_) {
      scaling->add_scaled(U_.middleCols(column, scaling->block.dimension), position_.data());
      column += scaling->block.dimension;
    }
    for (const Row& row : long_rows_) {
      const double root = std::sqrt(*row.ratio);
      row.for_each([&](int i, double value) { U_(position_[i], column) = root * value; });
      ++column;
    }
    additions.setZero();
    for (Index j = 0; j < column; ++j) additions += U_.col(j).head(m).cwiseAbs2();
    Scratch scratch;
    VectorView diagonal = scratch.vector(m);
    for (int i = 0; i < m; ++i) {
      const int at = position_[i];
      diagonal[i] = additions[at] + matrix_(at, at);
      additions[at] = kMinPivot * additions[at] + kRegularization * matrix_(at, at);
    }
    penalty_.resize(problem_.equalities());
    equality_penalties(problem_.A, diagonal, penalty_);
    for (Index row = 0; row < penalty_.size(); ++row) {
      const double root = std::sqrt(penalty_[row]);
      problem_.A.for_each(
          row, [&](int i, double value) { U_(position_[i], column + row) = root * value; });
    }
  }

  // At an optimum that is not degenerate, no more pivots vanish than U has columns.
  Index most_weak() const { return std::min(2 * rank_, matrix_.head()); }
  Index dense_order() const { return problem_.variables() - matrix_.head() + length(weak_); }

  // After the elimination D is the identity. A row of U that dwarfs it would cost the Woodbury
  // identity its digits, and so joins the dense part.
  void set_aside_weak() {
    const Index m = problem_.variables(), head = matrix_.head();
    Scratch scratch;
    VectorView squares = scratch.vector(head);
    squares.setZero();
    for (Index j = 0; j < rank_; ++j) squares += U_.col(j).head(head).cwiseAbs2();
    weak_.clear();
    weak_.reserve(head);
    for (int i = 0; i < head; ++i) {
      if (squares[i] > kWeakPivot) weak_.push_back(i);
    }
    std::sort(weak_.begin(), weak_.end(), [&](int i, int j) { return squares[i] > squares[j]; });
    weak_.resize(std::min(length(weak_), most_weak()));
    for (Index at = 0; at < length(weak_); ++at) {
      U_.row(m + at).swap(U_.row(weak_[at]));
      matrix_.tail(m - head + at, m - head + at) = 1;
    }
  }

  void factor_equalities() {
    const Index p = problem_.equalities();
    Y_.setZero(problem_.variables(), p);
    K_.setZero(p, p);
    for (Index row = 0; row < p; ++row) {
      problem_.A.for_each(row, [&](int i, double value) { Y_(i, row) = value; });
      solve_hessian(Y_.col(row));
      problem_.A.add_linear(Y_.col(row), K_.col(row));
    }
    factor_semidefinite(K_, kRepeatedEquality);
  }

  void solve_hessian(VectorRef x) const {
    const Index m = x.size(), head = matrix_.head(), order = dense_order();
    Scratch scratch;
    VectorView r = scratch.vector(m + most_weak()), z = scratch.vector(rank_);
    auto dense = r.segment(head, order);
    const auto V = U_.middleRows(head, order);
    for (Index i = 0; i < m; ++i) r[position_[i]] = x[i];
    matrix_.forward(r.data());
    for (Index at = 0; at < length(weak_); ++at) r[m + at] = r[weak_[at]];
    for (Index j = 0; j < rank_; ++j) z[j] = U_.col(j).head(head).dot(r.head(head));
    solve_lower(C_, z);
    for (Index j = 0; j < rank_; ++j) dense -= z[j] * V.col(j);
    solve_factored(matrix_.tail.topLeftCorner(order, order), dense);
    for (Index j = 0; j < rank_; ++j) z[j] += V.col(j).dot(dense);
    solve_upper(C_, z);
    for (Index j = 0; j < rank_; ++j) r.head(head) -= z[j] * U_.col(j).head(head);
    for (Index at = 0; at < length(weak_); ++at) r[weak_[at]] = r[m + at];
    matrix_.backward(r.data());
    for (Index i = 0; i < m; ++i) x[i] = r[position_[i]];
  }

  const Problem& problem_;
  const Index few_;
  Index rank_;
  std::vector<Row> short_rows_, long_rows_;
  std::vector<BlockTerm> small_terms_;
  double small_flops_ = 0;
  std::vector<const Scaling*> low_rank_blocks_, dense_blocks_;
  Indices position_, tail_position_, local_position_, weak_;
  SparseHead matrix_;
  Matrix U_, C_;  // after `factor`, U's dense rows are times C^-T
  Matrix Y_, K_;  // H^-1 A', and the factor of A Y
  Vector penalty_;
};

}  // namespace

std::unique_ptr<LinearSolver> sparse_plus_low_rank(const Problem& problem, const Scalings& scalings,
                                                   double) {
  auto system = std::make_unique<SparsePlusLowRank>(problem, scalings);
  if (!system->analyze()) return nullptr;
  return system;
}

}  // namespace maxdet
