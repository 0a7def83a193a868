// Runs Zhang and Gao's method from the analytic centre, and gives the answer the general form.
#include "linalg/product.hpp"
#include "methods/primal_dual.hpp"
#include "methods/specialists/inscribed/held_rows.hpp"
#include "methods/specialists/inscribed/polytope.hpp"
#include "methods/specialists/specialists.hpp"

namespace maxdet {
namespace {

constexpr double kRoughCentre = 0.05;
constexpr int kMaxInscribingSteps = 100, kMaxConfirmations = 8;
constexpr double kJammedStep = 1e-4;

// Runs the method in the units of the slacks at `origin`, and from there.
class Inscriber {
 public:
  Inscriber(const Problem& problem, const Polytope& polytope, Vector origin, Vector slacks)
      : problem_(problem),
        polytope_(polytope),
        origin_(std::move(origin)),
        slacks_(std::move(slacks)),
        sides_(polytope.side_constraints(problem)) {}

  std::optional<Verdict> solve(const Options& options, Monitor& monitor) {
    using Review = SideConstraints::Review;
    monitor.note("Zhang-Gao");
    try {
      if (!start()) return std::nullopt;
      for (int failures = 0; failures < kMaxConfirmations && converge(options.tol, monitor);) {
        Point found = point();
        const Review review = sides_.review(found.x, options, monitor);
        if (review == Review::kBeyond || (review == Review::kHoldsMore && !start())) break;
        if (review == Review::kHoldsMore) continue;
        Verdict verdict =
            check_termination(problem_, propose_optimum(std::move(found)), options.tol);
        if (verdict.status == Status::kOptimal) return verdict;
        ++failures;
      }
    } catch (const Halt& halt) {
      if (!method_->measure()) return halted_at_start(problem_, options, halt);
      return check_termination(problem_, propose_optimum(point(), halt.status), options.tol);
    }
    return std::nullopt;
  }

 private:
  bool start() {
    const Rows& bounds = std::get<Rows>(polytope_.bounds.blocks[0].map);
    Matrix G = -(bounds.transposed() * slacks_.cwiseInverse().asDiagonal()).transpose();
    method_.reset();
    if (sides_.held.empty()) {
      method_ = std::make_unique<ZhangGao>(scaled_vectors(), std::move(G));
    } else {
      auto bordered =
          std::make_unique<BorderedZhangGao>(scaled_vectors(), std::move(G), held_rows());
      row_multipliers_ = &bordered->row_multipliers();
      method_ = std::move(bordered);
    }
    steps_ = 0;
    return method_->measure();
  }

  // Takes at least one step. Returns false if the method jams.
  bool converge(double tol, Monitor& monitor) {
    const double weight = polytope_.X.block->weights[0];
    const Interruptible watch = monitor.watch();
    while (steps_++ < kMaxInscribingSteps) {
      monitor.admit();
      const double step = method_->step();
      if (!(step > kJammedStep) || !method_->measure()) break;
      const double objective = weight * method_->objective(), gap = weight * method_->gap();
      const double residual = method_->dual_residual();
      monitor.record({"primal-dual", "Zhang-Gao", objective, objective - gap, 0, residual,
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

  Matrix scaled_vectors() const {
    const ConstMatrixView vectors = polytope_.image.vector_columns();
    Matrix A = Matrix::Zero(slacks_.size(), vectors.rows());
    A.topRows(vectors.cols()) =
        slacks_.head(vectors.cols()).cwiseInverse().asDiagonal() * vectors.transpose();
    return A;
  }

  // A cone's dual is lambda (1, -X a / |X a|), and W is what the dual equations of X then ask for.
  Point point() const {
    const FreeMatrix& G = polytope_.X;
    const ImageMap& image = polytope_.image;
    Point point(problem_);
    const Vector u = origin_ + method_->u();
    for (Index at = 0; at < u.size(); ++at) point.x[polytope_.centre[at]] = u[at];
    const Vector multipliers = G.block->weights[0] * method_->multipliers().cwiseQuotient(slacks_);
    point.Z(polytope_.duals) = multipliers;

    const Matrix X = method_->shape();
    Vector bounds(slacks_.size());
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
    const std::vector<HeldRow> rows = held_rows();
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
  const Vector origin_, slacks_;
  SideConstraints sides_;
  std::unique_ptr<ZhangGao> method_;
  const Vector* row_multipliers_ = nullptr;  // within `method_`
  int steps_ = 0;
};

// Roughly. Returns nothing if the polytope has no interior or is not bounded.
std::optional<Vector> analytic_centre(const Problem& bounds, const Options& options,
                                      Monitor& monitor) {
  const Options inner = inner_options(options, options.tol);
  Context context(bounds, inner, monitor, "analytic centre");
  Point point = context.start.cold();
  const bool is_centred = primal_dual(
      context, point, StepRule::kSeparate, [&](const Point& iterate, const Assessment& now) {
        const double deviation = largest(iterate.S.cwiseProduct(iterate.Z).array() - 1);
        return now.primal_residual <= options.tol && now.dual_residual <= kRoughCentre &&
               now.is_sound && deviation <= 10 * kRoughCentre;
      });
  return is_centred ? std::optional(point.x) : std::nullopt;
}

}  // namespace

std::optional<Verdict> solve_by_zhang_gao(const Problem& problem, const Options& options,
                                          Monitor& monitor) {
  const std::optional<Polytope> polytope = recognise_polytope(problem);
  if (!polytope) return std::nullopt;
  const Problem& bounds = polytope->bounds;
  if (FacetSystem::bytes(bounds.size, polytope->X.order) > options.memory_limit / 2)
    return std::nullopt;
  std::optional<Vector> origin;
  try {
    origin = analytic_centre(bounds, options, monitor);
  } catch (const Halt& halt) {
    return halted_at_start(problem, options, halt);
  }
  if (!origin) return std::nullopt;
  Vector slacks(bounds.size);
  bounds.evaluate(*origin, slacks);
  if (!(slacks.array() > 0).all()) return std::nullopt;
  return Inscriber(problem, *polytope, std::move(*origin), std::move(slacks))
      .solve(options, monitor);
}

}  // namespace maxdet
