// The Newton system as one sparse quasi-definite matrix,
//
//   [ H0  J'  A' ] [  dx ]   [ rx ]
//   [ J   -I   0 ] [   u ] = [  0 ]        H = H0 + J'J.
//   [ A    0   0 ] [ -dy ]   [ ry ]
//
// A term of H either fills a clique of H0, or stays a few rows of J. An equality that H0 may need
// to be definite is also a penalty term, as in dense.hpp.
#include <numeric>

#include "linalg/sparse_ldl.hpp"
#include "linalg/threads.hpp"
#include "newton/block_terms.hpp"
#include "newton/dense.hpp"

namespace maxdet {
namespace {

// A row stays in J from the first length on if its variables are anchored, and from the second on
// in any case.
constexpr Index kLongAnchoredRow = 4, kLongRow = 17;
// The rows of a cone up to this size can anchor variables, as scalar rows do.
constexpr Index kSmallCone = 3;
// A block stays in J if it has this many variables, and twice as many as its dimension.
constexpr Index kWideBlock = 64;
// Beyond this fraction of a dense triangle, a factor gains nothing by being sparse.
constexpr double kMostlyFilled = 0.5, kMostEntries = 5e8;
// Of a variable's diagonal entry in J'J, this much is added to its pivot.
constexpr double kLeastPivot = 1e-24;
// A variable whose diagonal entry in J'J is this many times its own calls for `refine`.
constexpr double kStiff = 1e8;
// At the first factorization, which is well conditioned, such a pivot marks a redundant equality.
constexpr double kRedundantPivot = 1e-12;

enum Stage : char { kVariable, kRowOfJ, kVariableOfJAlone, kEquality };

// weight a a', for a row a.
struct RowTerm {
  const Rows* rows;
  Index row;
  const double* weight;  // its owner keeps it up to date
  int node = -1;         // its row of J, if it is one
};

struct PlacedTerm : BlockTerm {
  int node = -1;  // the first of its rows of J, if it has any
};

class SparseSolver final : public LinearSolver {
 public:
  SparseSolver(const Problem& problem, const Scalings& scalings)
      : problem_(problem),
        m_(static_cast<int>(problem.variables())),
        stages_(m_, kVariableOfJAlone),
        is_anchored_(m_),
        penalty_(problem.equalities()),
        is_penalized_(problem.equalities()) {
    for (const auto& scaling : scalings) collect(*scaling);
    for (Index row = 0; row < problem.equalities(); ++row) {
      is_penalized_[row] = !is_anchored(problem.A, row);
      if (is_penalized_[row]) penalties_.push_back({&problem.A, row, &penalty_[row]});
    }
    for (RowTerm& term : rows_) assign_node(term);
    for (RowTerm& term : penalties_) assign_node(term);
    for (PlacedTerm& term : blocks_) assign_nodes(term);
    first_equality_ = static_cast<int>(stages_.size());
    stages_.resize(stages_.size() + problem.equalities(), kEquality);
  }

  // Returns false if there is nothing to gain.
  bool analyze(double rival_flops) {
    const double budget = std::min(kMostEntries, kMostlyFilled * triangle(m_ + penalty_.size()));
    const std::optional<Lists> graph = find_graph(budget, rival_flops);
    std::optional<Elimination> plan;
    if (graph) plan = plan_elimination(*graph, stages_, budget);
    if (plan) factor_ = std::make_unique<SparseLdl>(std::move(*plan), stages_);
    return factor_ && factor_->stored() < std::numeric_limits<int>::max();
  }

  const char* name() const override { return "sparse"; }

  double flops() const override {
    return factor_->flops() + 4 * solve_flops() + 4 * kStreamCost * entries_ + block_flops_;
  }
  double solve_flops() const override { return factor_->solve_flops(); }
  double bytes() const override { return sizeof(double) * (factor_->stored() + entries_); }

  void factor() override {
    const bool is_first = factor_->values.size() == 0;
    if (is_first) allocate();
    factor_->values.setZero();
    next_ = places_.data();
    couplings_.clear();
    Scratch scratch;
    VectorView of_J = scratch.vector(m_), diagonal = scratch.vector(m_);
    VectorView floors = scratch.vector(length(stages_));
    of_J.setZero();
    for (const RowTerm& term : rows_) assemble(term, of_J);
    for (const PlacedTerm& term : blocks_) assemble(term, of_J);
    for (int i = 0; i < m_; ++i) diagonal[i] = pivot(i) + of_J[i];
    equality_penalties(problem_.A, diagonal, penalty_);
    for (const RowTerm& term : penalties_) assemble(term, of_J);

    floors.setZero();
    is_stiff_ = !is_first && problem_.equalities() > 0;
    for (int i = 0; i < m_; ++i) {
      is_stiff_ = is_stiff_ || of_J[i] > kStiff * pivot(i);
      pivot(i) += kRegularization * pivot(i) + kLeastPivot * of_J[i];
    }
    for (int node = m_; node < first_equality_; ++node) pivot(node) = -1;
    for (int row = 0; row < penalty_.size(); ++row) {
      problem_.A.for_each(row,
                          [&](int i, double value) { couple(first_equality_ + row, i, value); });
      const double fraction = is_first ? kRedundantPivot : kLostPivot;
      floors[first_equality_ + row] = is_redundant_[row] ? kInfinity : fraction / penalty_[row];
      if (!is_penalized_[row]) penalty_[row] = 0;
    }
    factor_->factor(floors);
    for (int row = 0; row < penalty_.size() && is_first; ++row) {
      is_redundant_[row] = factor_->has_dropped(first_equality_ + row);
    }
  }

  void solve(VectorRef x, VectorRef y) const override {
    Scratch scratch;
    VectorView all = scratch.vector(length(stages_));
    problem_.A.add_adjoint(all.tail(y.size()) = penalty_.cwiseProduct(y), x);
    all << x, Vector::Zero(first_equality_ - m_), y;
    factor_->solve(all);
    if (is_stiff_) refine(y, all);
    x = all.head(m_);
    y = -all.tail(y.size());
  }

 private:
  struct Coupling {
    int node, variable;
    double value;
  };

  // Where H0 is tiny beside J'J, dx comes from a cancellation, and so misses J dx = u and A dx =
  // ry. A correction by way of H would multiply that error by J again, and this one does not.
  void refine(ConstVectorRef y, VectorView all) const {
    Scratch scratch;
    VectorView error = scratch.vector(all.size());
    error << Vector::Zero(m_), all.segment(m_, first_equality_ - m_), y;
    for (const auto& [node, variable, value] : couplings_) error[node] -= value * all[variable];
    factor_->solve(error);
    all += error;
  }

  void collect(const Scaling& scaling) {
    const Block& block = scaling.block;
    const Rows* rows = block.stored_as<Rows>();
    if (const Eigen::ArrayXd* ratios = scaling.as_diagonal()) {
      for (Index row = 0; row < rows->count; ++row) {
        rows_.push_back({rows, row, ratios->data() + row});
        anchor(*rows, row);
      }
      return;
    }
    for (BlockTerm& term : finest_terms(scaling)) {
      const Index size = term.constraint < 0 ? 0 : block.partition.size_of(term.constraint);
      for (Index row = 0; row < size && size <= kSmallCone; ++row) anchor(*rows, term.start + row);
      if (term.constraint < 0) block_flops_ += scaling.schur_flops();
      blocks_.push_back({std::move(term)});
    }
  }

  // A variable is anchored by a row of its own, which makes H0 definite along it.
  void anchor(const Rows& rows, Index row) {
    if (rows.nonzeros(row) == 1) rows.for_each(row, [&](int i, double) { is_anchored_[i] = true; });
  }
  bool is_anchored(const Rows& rows, Index row) const {
    bool are_all = true;
    rows.for_each(row, [&](int i, double) { are_all = are_all && is_anchored_[i]; });
    return are_all;
  }

  int add_nodes(Index count) {
    stages_.resize(stages_.size() + count, kRowOfJ);
    return static_cast<int>(length(stages_) - count);
  }

  void assign_node(RowTerm& term) {
    const Index count = term.rows->nonzeros(term.row);
    if (count >= kLongRow || (count >= kLongAnchoredRow && is_anchored(*term.rows, term.row))) {
      term.node = add_nodes(1);
    } else {
      term.rows->for_each(term.row, [&](int i, double) { stages_[i] = kVariable; });
    }
    entries_ += term.node < 0 ? triangle(count) : count;
  }

  void assign_nodes(PlacedTerm& term) {
    const Index count = term.support.size(), dimension = term.scaling->block.dimension;
    if (term.constraint < 0 && count >= kWideBlock && count > 2 * dimension) {
      term.node = add_nodes(dimension);
      entries_ += 1.0 * count * dimension;
      least_flops_ += count * square(dimension) * kStreamCost;
      return;
    }
    for (const int i : term.support) stages_[i] = kVariable;
    entries_ += triangle(count);
    least_flops_ = std::max(least_flops_, cube(count) / 3);
  }

  // Calls visit(i, j) for the entries of all terms, in the order in which `factor` adds them.
  template <class Visit>
  void for_each_entry(const Visit& visit) const {
    const auto of_row = [&](const RowTerm& term) {
      term.rows->for_each(term.row, [&](int i, double) {
        if (term.node >= 0) return visit(term.node, i);
        term.rows->for_each(term.row, [&](int j, double) {
          if (j <= i) visit(i, j);
        });
      });
    };
    for (const RowTerm& term : rows_) of_row(term);
    for (const PlacedTerm& term : blocks_) {
      const Index count = term.support.size();
      for (int j = 0; j < (term.node < 0 ? count : term.scaling->block.dimension); ++j) {
        for (Index i = term.node < 0 ? j : 0; i < count; ++i) {
          visit(term.support[i], term.node < 0 ? term.support[j] : term.node + j);
        }
      }
    }
    for (const RowTerm& term : penalties_) of_row(term);
    for (int row = 0; row < problem_.equalities(); ++row) {
      of_row({&problem_.A, row, nullptr, first_equality_ + row});
    }
  }

  std::optional<Lists> find_graph(double budget, double rival_flops) const {
    if (entries_ > 2 * budget || least_flops_ > rival_flops) return std::nullopt;
    const int size = static_cast<int>(stages_.size());
    Lists repeated{Indices(size + 1), {}}, graph;
    for_each_entry([&](int i, int j) {
      ++repeated.starts[i + 1];
      ++repeated.starts[j + 1];
    });
    std::partial_sum(repeated.starts.begin(), repeated.starts.end(), repeated.starts.begin());
    repeated.items.resize(repeated.starts.back());
    Indices next = repeated.starts, seen(size, -1);
    for_each_entry([&](int i, int j) {
      repeated.items[next[i]++] = j;
      repeated.items[next[j]++] = i;
    });
    graph.items.reserve(repeated.items.size() + size);
    for (int node = 0; node < size; ++node) {
      graph.items.push_back(seen[node] = node);
      for (const int other : repeated[node]) {
        if (std::exchange(seen[other], node) != node) graph.items.push_back(other);
      }
      graph.end_list();
    }
    return graph;
  }

  void allocate() {
    factor_->values.resize(factor_->stored());
    places_.reserve(static_cast<std::size_t>(entries_) + problem_.A.stored());
    for_each_entry([&](int i, int j) { places_.push_back(factor_->place(i, j)); });
    for (int node = 0; node < length(stages_); ++node)
      pivots_.push_back(factor_->place(node, node));
    local_.resize(m_);
    is_redundant_.resize(problem_.equalities());
  }

  double& pivot(int node) { return factor_->values[pivots_[node]]; }
  void add_next(double value) { factor_->values[*next_++] += value; }
  void couple(int node, int variable, double value) {
    add_next(value);
    couplings_.push_back({node, variable, value});
  }

  // Each adds the diagonal of its part of J'J to `of_J`.
  void assemble(const RowTerm& term, VectorView of_J) {
    const double weight = *term.weight, root = term.node < 0 ? 0 : std::sqrt(weight);
    term.rows->for_each(term.row, [&](int i, double left) {
      if (term.node >= 0) {
        of_J[i] += weight * square(left);
        return couple(term.node, i, root * left);
      }
      term.rows->for_each(term.row, [&](int j, double right) {
        if (j <= i) add_next(weight * left * right);
      });
    });
  }

  void assemble(const PlacedTerm& term, VectorView of_J) {
    const Index count = term.support.size();
    if (count == 0) return;
    for (int at = 0; at < count; ++at) local_[term.support[at]] = at;
    Scratch scratch;
    MatrixView own = scratch.matrix(count, term.node < 0 ? count : term.scaling->block.dimension);
    Schur schur{own.setZero(), local_.data()};
    if (term.node >= 0) {
      term.scaling->add_scaled(own, local_.data());
      for (Index i = 0; i < count; ++i) of_J[term.support[i]] += own.row(i).squaredNorm();
    } else {
      term.add_schur(schur);
    }
    for (int j = 0; j < own.cols(); ++j) {
      for (Index i = term.node < 0 ? j : 0; i < count; ++i) {
        term.node < 0 ? add_next(own(i, j)) : couple(term.node + j, term.support[i], own(i, j));
      }
    }
  }

  const Problem& problem_;
  const int m_;
  Stages stages_;  // of the variables, the rows of J and the equalities
  int first_equality_ = 0;
  std::vector<bool> is_anchored_;
  Vector penalty_;
  std::vector<bool> is_penalized_, is_redundant_;
  std::vector<RowTerm> rows_, penalties_;
  std::vector<PlacedTerm> blocks_;
  double entries_ = 0, block_flops_ = 0, least_flops_ = 0;
  std::unique_ptr<SparseLdl> factor_;
  Indices places_, pivots_, local_;
  std::vector<Coupling> couplings_;  // the entries of J and A
  bool is_stiff_ = false;
  const int* next_ = nullptr;  // among `places_`, during the assembly
};

}  // namespace

std::unique_ptr<LinearSolver> sparse(const Problem& problem, const Scalings& scalings,
                                     double rival_flops) {
  auto solver = std::make_unique<SparseSolver>(problem, scalings);
  if (!solver->analyze(rival_flops)) return nullptr;
  return solver;
}

}  // namespace maxdet
