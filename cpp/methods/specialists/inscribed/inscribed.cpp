// Runs Zhang and Gao's method from an earlier answer or from the analytic centre, and gives the
// answer the general form.
#include "linalg/elementwise.hpp"
#include "linalg/product.hpp"
#include "methods/specialists/inscribed/active_facets.hpp"
#include "methods/specialists/inscribed/analytic_centre.hpp"
#include "methods/specialists/inscribed/held_rows.hpp"
#include "methods/specialists/inscribed/polytope.hpp"
#include "methods/specialists/specialists.hpp"

namespace maxdet {
namespace {

constexpr int kMaxInscribingSteps = 100, kMaxConfirmations = 8;

struct Phase {
  const char* name;
  double jammed_step;
};
// An exchange of dependent facets takes a tiny step along a huge direction, and is no jam.
constexpr Phase kWarmPhase{"active facets", 0}, kColdPhase{"primal-dual", 1e-4};

class Inscriber {
 public:
  Inscriber(const Problem& problem, const Polytope& polytope, const Options& options,
            Monitor& monitor)
      : problem_(problem),
        polytope_(polytope),
        options_(options),
        monitor_(monitor),
        sides_(polytope.side_constraints(problem)) {}

  std::optional<Verdict> solve() {
    try {
      if (options_.warm_start && start_warm(*options_.warm_start)) {
        if (std::optional<Verdict> verdict = finish(kWarmPhase)) return verdict;
      }
      while (!is_beyond_ && start_cold()) {
        const std::size_t held = sides_.held.size();
        std::optional<Verdict> verdict = finish(kColdPhase);
        if (verdict || sides_.held.size() == held) return verdict;
      }
    } catch (const Halt& halt) {
      if (!method_ || !method_->measure()) return halted_at_start(problem_, options_, halt);
      return check_termination(problem_, propose_optimum(point(), halt.status), options_.tol);
    }
    return std::nullopt;
  }

 private:
  // At the old centre, with y = multipliers / |X a| for the old X.
  bool start_warm(const Point& earlier) {
    const FreeMatrix& G = polytope_.X;
    origin_ = earlier.x(polytope_.centre);
    units_.setOnes(polytope_.bounds.size);
    Facets facets = scaled_facets();
    Matrix X(G.order, G.order), images(facets.A.rows(), G.order);
    for (Index at = 0; at < X.size(); ++at) X(at) = earlier.x[polytope_.image.matrix[at]];
    multiply(images, facets.A, X);
    const Vector multipliers = earlier.Z(polytope_.duals) / G.block->weights[0];
    method_ = std::make_unique<ActiveFacets>(std::move(facets), multipliers,
                                             images.rowwise().norm(), options_.tol);
    return method_->measure();
  }

  // At the analytic centre, in the units of the slacks there.
  bool start_cold() {
    method_.reset();
    row_multipliers_ = nullptr;
    if (!is_centred_) {
      std::optional<Vector> centre = analytic_centre(polytope_.bounds, options_, monitor_);
      if (!centre) return false;
      polytope_.bounds.evaluate(origin_ = std::move(*centre),
                                units_ = Vector(polytope_.bounds.size));
      is_centred_ = (units_.array() > 0).all();
      if (!is_centred_) return false;
    }
    if (sides_.held.empty()) {
      method_ = std::make_unique<ZhangGao>(scaled_facets());
    } else {
      auto bordered = std::make_unique<BorderedZhangGao>(scaled_facets(), held_rows());
      row_multipliers_ = &bordered->row_multipliers();
      method_ = std::move(bordered);
    }
    return method_->measure();
  }

  // Returns nothing if the method fails, or if its answer violates a side constraint.
  std::optional<Verdict> finish(const Phase& phase) {
    using Review = SideConstraints::Review;
    monitor_.note("Zhang-Gao");
    steps_ = 0;
    for (int failures = 0; failures < kMaxConfirmations && converge(phase); ++failures) {
      Point found = point();
      const Review review = sides_.review(found.x, options_, monitor_);
      is_beyond_ = review == Review::kBeyond;
      if (review != Review::kMet) break;
      Verdict verdict =
          check_termination(problem_, propose_optimum(std::move(found)), options_.tol);
      if (verdict.status == Status::kOptimal) return verdict;
    }
    return std::nullopt;
  }

  // Takes at least one step. Returns false if the method jams.
  bool converge(const Phase& phase) {
    const double weight = polytope_.X.block->weights[0], tol = options_.tol;
    const Interruptible watch = monitor_.watch();
    while (steps_++ < kMaxInscribingSteps) {
      monitor_.admit();
      const double step = method_->step();
      if (!(step > phase.jammed_step) || !method_->measure()) break;
      const double objective = weight * method_->objective(), gap = weight * method_->gap();
      const double residual = method_->dual_residual();
      monitor_.record({phase.name, "Zhang-Gao", objective, objective - gap, 0, residual,
                       1 / method_->mu(), kNaN, step});
      if (gap <= tol / 2 * std::max(1.0, std::abs(objective)) && residual <= tol) return true;
    }
    return false;
  }

  std::vector<HeldRow> held_rows() const {
    const FreeMatrix& X = polytope_.X;
    std::vector<HeldRow> rows;
    for (const SideRow& side : sides_.held) {
      HeldRow row{Matrix::Zero(X.order, X.order), Vector::Zero(origin_.size()), side.constant,
                  side.is_equality()};
      side.rows->for_each(side.row, [&](int i, double value) {
        if (const int at = X.entry_of[i]; at >= 0) {
          row.C(X.entries.row[at], X.entries.column[at]) -= value / 2;
          row.C(X.entries.column[at], X.entries.row[at]) -= value / 2;
        } else {
          row.g[polytope_.place[i]] = -value;
        }
      });
      row.b -= row.g.dot(origin_);
      rows.push_back(std::move(row));
    }
    return rows;
  }

  // About `origin_`, and each over its unit.
  Facets scaled_facets() const {
    const ConstMatrixView vectors = polytope_.image.vector_columns();
    const ConstMatrixView rows = std::get<Rows>(polytope_.bounds.blocks[0].map).transposed();
    const Index count = units_.size(), cones = vectors.cols();
    const Vector factors = units_.cwiseInverse();
    Facets facets{Matrix(count, vectors.rows()), Matrix(count, rows.rows()), Vector(count)};
    assign(facets.A.topRows(cones), factors.head(cones).asDiagonal() * vectors.transpose());
    facets.A.bottomRows(count - cones).setZero();
    assign(facets.G, (-factors).asDiagonal() * rows.transpose());
    polytope_.bounds.evaluate(origin_, facets.b);
    facets.b.array() /= units_.array();
    return facets;
  }

  // A cone's dual is lambda (1, -X a / |X a|), and W is what the dual equations of X then ask for.
  Point point() const {
    const FreeMatrix& G = polytope_.X;
    const ImageMap& image = polytope_.image;
    Point point(problem_);
    const Vector u = origin_ + method_->u();
    for (Index at = 0; at < u.size(); ++at) point.x[polytope_.centre[at]] = u[at];
    const Vector multipliers = G.block->weights[0] * method_->multipliers().cwiseQuotient(units_);
    point.Z(polytope_.duals) = multipliers;

    const Matrix X = method_->shape();
    Vector bounds(units_.size());
    polytope_.bounds.evaluate(u, bounds);
    MatrixView duals(&point.Z[polytope_.cones->offset], 1 + G.order, image.count());
    auto images = duals.bottomRows(G.order);
    multiply(images, X, image.vector_columns());
    double shrinkage = 1;
    for (Index i = 0; i < image.count(); ++i) {
      const double reach = images.col(i).norm();
      if (reach == 0) continue;
      if (bounds[i] > 0) shrinkage = std::min(shrinkage, bounds[i] / reach);
      images.col(i) *= -multipliers[i] / reach;
    }
    Matrix product(G.order, G.order);
    multiply(product, images, image.vector_columns().transpose());
    add_symmetric_part(G.part(point.Z), product, -1);
    const std::vector<HeldRow> rows = row_multipliers_ ? held_rows() : std::vector<HeldRow>();
    for (Index k = 0; k < length(rows); ++k) {
      const double multiplier = G.block->weights[0] * (*row_multipliers_)[k];
      sides_.held[k].multiplier(point) = multiplier;
      G.part(point.Z) += multiplier * rows[k].C;
    }
    for (Index at = 0; at < G.entries.size(); ++at) {
      point.x[G.entries.variable[at]] = shrinkage * X(G.entries.row[at], G.entries.column[at]);
    }
    return point;
  }

  const Problem& problem_;
  const Polytope& polytope_;
  const Options& options_;
  Monitor& monitor_;
  SideConstraints sides_;
  Vector origin_, units_;  // of the method's u, and of its facets
  bool is_centred_ = false;
  bool is_beyond_ = false;  // whether the side constraints need a general method
  std::unique_ptr<InscribedIterate> method_;
  const Vector* row_multipliers_ = nullptr;  // within `method_`
  int steps_ = 0;
};

}  // namespace

std::optional<Verdict> solve_by_zhang_gao(const Problem& problem, const Options& options,
                                          Monitor& monitor) {
  const std::optional<Polytope> polytope = recognise_polytope(problem);
  if (!polytope) return std::nullopt;
  if (FacetSystem::bytes(polytope->bounds.size, polytope->X.order) > options.memory_limit / 2)
    return std::nullopt;
  return Inscriber(problem, *polytope, options, monitor).solve();
}

}  // namespace maxdet
