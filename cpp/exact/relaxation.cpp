// The variables are the runs beyond each lower limit, and then those of the criterion:
//
//   D  maximize log det C  subject to  M >= K C K', or just log det M if K is square
//   A  minimize tr C       subject to  [M K; K' C] >= 0
//   E  maximize t          subject to  M >= t K K'
#include "exact/relaxation.hpp"

#include <algorithm>

#include "cones/registry.hpp"
#include "driver/solve.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"

namespace maxdet::exact {
namespace {

// The tolerance, over the node's distance from the cutoff, and its limits.
constexpr double kTolOverMargin = 0.01, kTightestTol = kGap / 20, kLoosestTol = 1e-4;
// For `Effort`: an iteration's overhead, and the most weights that a working set is likely to hold.
constexpr double kFlopsOfIteration = 1e5, kLikelyWeights = 500;

Array<double> flattened(const Matrix& A) { return copy_of(ConstVectorView(A.data(), A.size())); }

// The lower triangle of a matrix of variables from `first` on, at this place on the diagonal.
Entries symmetric_variable(int first, Index corner, Index order, double sign) {
  EntriesBuilder entries;
  for (Index column = corner; column < corner + order; ++column) {
    for (Index row = column; row < corner + order; ++row) {
      entries.add(first++, static_cast<int>(row), static_cast<int>(column), sign);
    }
  }
  return entries.finish();
}

class Relaxation {
 public:
  Relaxation(const Experiment& experiment, const Node& node)
      : experiment_(experiment), node_(node), p_(experiment.order()), s_(experiment.K.cols()) {
    for (int at = 0; at < node.size(); ++at) {
      if (node.lower[at] < node.upper[at]) free_.push_back(at);
    }
    add_criterion();
    add_counts();
  }

  void write_weights(const Point& point, Vector& weights) const {
    weights = node_.lower;
    for (Index at = 0; at < length(free_); ++at) weights[free_[at]] += point.x[at];
  }

  // Of the side constraints, on the scale of the objective.
  Vector multipliers(const Point& point) const {
    Vector y(experiment_.constraints());
    Index equality = 1, inequality = problem.blocks.back().offset;
    for (Index k = 0; k < y.size(); ++k) {
      y[k] = is_equality(k) ? -point.y[equality++] : std::max(0.0, point.Z[inequality++]);
    }
    return y;
  }

  // With Z = B B', polar(Z) is s |det B'K|^(2/s) for D, at least (tr B'K)^2 for A, and |B'K|^2 for
  // E. `unit` becomes the change in the bound for each unit of the objective.
  Cut cut(const Point& point, double& unit) const {
    const Index order = std::get<MatrixMap>(problem.blocks[0].map).order;
    const ConstMatrixView dual(point.Z.data(), order, order);
    Matrix B;
    double polar = 0;
    if (experiment_.criterion == Criterion::kA) {
      B = dual.topRightCorner(p_, s_);
      polar = square(B.cwiseProduct(experiment_.K).sum());
    } else {
      B = dual;
      B.diagonal().array() += kEpsilon * p_ * dual.trace();
      if (!cholesky(B)) return {};
      Matrix image(p_, s_);
      multiply(image, B.transpose(), experiment_.K);
      polar = experiment_.criterion == Criterion::kE ? image.squaredNorm()
                                                     : s_ / experiment_.value_from(image);
    }
    unit = 1 / polar;
    Matrix images;
    const auto gain = [&](ConstMatrixRef V) {
      images.resize(B.cols(), V.cols());
      multiply(images, B.transpose(), V);
      return unit * images.squaredNorm();
    };
    Cut cut{experiment_.prior.size() ? gain(experiment_.prior) : 0, Vector(node_.size())};
    for (Index at = 0; at < node_.size(); ++at) {
      cut.gains[at] = gain(experiment_.columns_of(node_.candidates[at]));
    }
    return cut;
  }

  Problem problem;

 private:
  bool is_equality(Index k) const { return experiment_.least[k] > -kInfinity; }

  void add_criterion() {
    const Criterion criterion = experiment_.criterion;
    const int count = static_cast<int>(free_.size());
    MatrixMap map;
    map.order = criterion == Criterion::kA ? p_ + s_ : p_;
    std::vector<double> vectors, costs(count);
    RowsBuilder mixing;
    const auto add_vectors = [&](ConstMatrixRef V, int variable, double sign) {
      for (Index k = 0; k < V.cols(); ++k) {
        vectors.insert(vectors.end(), V.col(k).data(), V.col(k).data() + p_);
        vectors.resize(vectors.size() + map.order - p_);
        mixing.add(variable, sign);
        mixing.end_row();
      }
    };
    for (int at = 0; at < count; ++at) {
      add_vectors(experiment_.columns_of(node_.candidates[free_[at]]), at, 1);
    }
    Matrix room, constant = Matrix::Zero(map.order, map.order);
    const ConstMatrixView R = experiment_.root(node_.candidates, node_.lower, room);
    constant.diagonal().head(p_).setConstant(experiment_.ridge());
    if (R.size()) add_product(constant.topLeftCorner(p_, p_), R, R.transpose());

    if (criterion == Criterion::kE) {
      add_vectors(experiment_.K, count, -1);
      costs.push_back(-1);
    } else if (criterion == Criterion::kA) {
      constant.topRightCorner(p_, s_) = experiment_.K;
      constant.bottomLeftCorner(s_, p_) = experiment_.K.transpose();
      map.entries = symmetric_variable(count, p_, s_, 1);
      for (Index at = 0; at < map.entries.size(); ++at) {
        costs.push_back(map.entries.row[at] == map.entries.column[at]);
      }
    } else if (s_ < p_) {
      map.entries = symmetric_variable(count, p_ - s_, s_, -1);
      costs.resize(count + triangle(s_));
    }
    map.vectors = std::move(vectors);
    map.mixing = mixing.finish();
    problem.c = std::move(costs);
    Block block = matrix_block(flattened(constant), std::move(map));
    if (criterion == Criterion::kD && s_ < p_) {
      problem.add(std::move(block));
      MatrixMap of_C;
      of_C.order = s_;
      of_C.entries = symmetric_variable(count, 0, s_, 1);
      block = matrix_block(std::vector<double>(s_ * s_), std::move(of_C));
    }
    if (criterion == Criterion::kD) block.weights = std::vector<double>{1};
    problem.add(std::move(block));
  }

  // The sum is the first equality, and the side constraints are the first inequalities.
  void add_counts() {
    const double left = experiment_.runs - node_.lower.sum();
    RowsBuilder equalities, inequalities;
    std::vector<double> b{left}, constants;
    std::vector<std::vector<std::pair<int, double>>> terms(experiment_.constraints());
    for (int at = 0; at < length(free_); ++at) {
      equalities.add(at, 1);
      if (terms.empty()) continue;
      experiment_.usage.for_each(node_.candidates[free_[at]],
                                 [&](int k, double each) { terms[k].emplace_back(at, each); });
    }
    equalities.end_row();
    const Vector used = experiment_.activity(node_.candidates, node_.lower);
    for (Index k = 0; k < used.size(); ++k) {
      RowsBuilder& rows = is_equality(k) ? equalities : inequalities;
      for (const auto& [at, each] : terms[k]) rows.add(at, is_equality(k) ? each : -each);
      rows.end_row();
      if (is_equality(k)) {
        b.push_back(-experiment_.excess(k, used[k]));
      } else {
        constants.push_back(experiment_.most[k] - used[k]);
      }
    }
    const auto add_limit = [&](int at, double sign, double constant) {
      inequalities.add(at, sign);
      inequalities.end_row();
      constants.push_back(constant);
    };
    for (int at = 0; at < length(free_); ++at) {
      const double width = node_.upper[free_[at]] - node_.lower[free_[at]];
      add_limit(at, 1, 0);
      if (width < left) add_limit(at, -1, width);
    }
    problem.A = equalities.finish();
    problem.b = std::move(b);
    problem.add(linear_block(std::move(constants), inequalities.finish()));
  }

  const Experiment& experiment_;
  const Node& node_;
  const Index p_, s_;
  Indices free_;
};

}  // namespace

void solve_relaxation(const Experiment& experiment, Node& node, double cutoff, Options options,
                      Effort& effort, Cut& best) {
  const Relaxation relaxation(experiment, node);
  options.tol = std::clamp(kTolOverMargin * (1 - cutoff / node.bound), kTightestTol, kLoosestTol);
  options.time_limit = std::max(0.0, effort.seconds_left());
  const Summary summary = Solver(relaxation.problem).solve(std::move(options));
  const Point& point = summary.verdict.point;

  // A certificate's multipliers make a cut by themselves, which is negative throughout.
  const bool is_empty = summary.verdict.status == Status::kInfeasible;
  double unit = 1;
  Cut cut = is_empty ? Cut{0, Vector::Zero(node.size())} : relaxation.cut(point, unit);
  const Vector y = unit * relaxation.multipliers(point);
  if (std::isfinite(cut.constant) && cut.gains.allFinite() && y.allFinite()) {
    node.add_constraints(experiment, y, cut);
    const double height = node.highest(cut, experiment.runs).height;
    if (!is_empty || height < 0) {
      if (height < node.bound || best.gains.size() == 0) best = std::move(cut);
      node.bound = std::min(node.bound, height);
    }
    if (!is_empty && height > 0) node.multipliers = y / height;
  }
  if (!is_empty && point.x.allFinite()) relaxation.write_weights(point, node.weights);
  const double size = std::min<double>(relaxation.problem.variables(), kLikelyWeights);
  effort.spend(length(summary.history) * (kFlopsOfIteration + cube(size)));
  effort.poll();
}

}  // namespace maxdet::exact
