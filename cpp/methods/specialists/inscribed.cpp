// Recognises an inscribed ellipsoid, runs Zhang and Gao's method from the analytic centre, and
// gives the answer the general form.
#include "cones/registry.hpp"
#include "linalg/product.hpp"
#include "methods/primal_dual.hpp"
#include "methods/specialists/specialists.hpp"
#include "methods/specialists/zhang_gao.hpp"
#include "problem/free_matrix.hpp"

namespace maxdet {
namespace {

constexpr double kRoughCentre = 0.05;
constexpr int kMaxInscribingSteps = 100, kMaxConfirmations = 4;
constexpr double kJammedStep = 1e-4;

// The facets |X a_i| <= bounds(u): first the cones, then the linear inequalities.
struct Polytope {
  FreeMatrix X;
  const Block* cones = nullptr;
  ImageMap image;  // of the cones
  Indices centre;  // the variables u
  Problem bounds;  // one block of G, in u
};

bool is_image_of(const ImageMap& image, const FreeMatrix& X) {
  const Index order = X.order;
  if (image.count() == 0 || image.width != order || image.height != order) return false;
  const Entries& entries = X.entries;
  for (Index at = 0; at < entries.size(); ++at) {
    const int p = entries.row[at], q = entries.column[at], i = entries.variable[at];
    if (image.matrix[p * order + q] != i || image.matrix[q * order + p] != i) return false;
  }
  return true;
}

// The blocks of F, with the cones first.
std::vector<const Block*> facet_blocks(const Problem& problem) {
  std::vector<const Block*> blocks;
  for (const Block& block : problem.blocks) {
    if (block.in_G()) continue;
    blocks.insert(block.stored_as<ImageMap>() ? blocks.begin() : blocks.end(), &block);
  }
  return blocks;
}

std::optional<Polytope> recognise_polytope(const Problem& problem) {
  const std::vector<const Block*> blocks = facet_blocks(problem);
  const ImageMap* image = blocks.empty() ? nullptr : blocks[0]->stored_as<ImageMap>();
  if (!image || blocks[0]->cone != &second_order_cone()) return std::nullopt;
  if (problem.equalities() > 0 || largest(view(problem.c)) != 0) return std::nullopt;
  std::optional<FreeMatrix> X = plain_matrix_of_G(problem);
  if (!X || !is_image_of(*image, *X)) return std::nullopt;
  Polytope polytope{std::move(*X), blocks[0], *image, {}, {}};
  Indices place(problem.variables(), -1);
  for (int i = 0; i < problem.variables(); ++i) {
    if (polytope.X.entry_of[i] >= 0) continue;
    place[i] = static_cast<int>(polytope.centre.size());
    polytope.centre.push_back(i);
  }
  const Index free = length(polytope.centre);
  if (free > 4 * polytope.X.order) return std::nullopt;

  std::vector<double> constants, rows;
  bool is_on_centre = true;
  for (const Block* block : blocks) {
    const Rows* own = block == blocks[0] ? &image->heads : block->scalar_rows();
    if (!own) return std::nullopt;
    block->for_each_constraint(
        [&](Index, Index start, Index) { constants.push_back(block->constant[start]); });
    std::size_t start = rows.size();
    rows.resize(constants.size() * free);
    for (Index row = 0; row < own->count; ++row, start += free) {
      own->for_each(row, [&](int i, double value) {
        is_on_centre = is_on_centre && place[i] >= 0;
        if (is_on_centre) rows[start + place[i]] = value;
      });
    }
  }
  if (!is_on_centre) return std::nullopt;
  const Index facets = length(constants);
  Block bounds = linear_block(std::move(constants), Rows::dense(facets, free, std::move(rows)));
  bounds.weights = std::vector<double>(facets, 1);
  polytope.bounds.c = std::vector<double>(free);
  polytope.bounds.add(std::move(bounds));
  return polytope;
}

// Runs the method in the units of the slacks at `origin`, and from there.
class Inscriber {
 public:
  Inscriber(const Problem& problem, const Polytope& polytope, Vector origin, Vector slacks)
      : problem_(problem),
        polytope_(polytope),
        origin_(std::move(origin)),
        slacks_(std::move(slacks)),
        method_(scaled_vectors(), -(std::get<Rows>(polytope.bounds.blocks[0].map).transposed() *
                                    slacks_.cwiseInverse().asDiagonal())
                                       .transpose()) {}

  std::optional<Verdict> solve(const Options& options, Monitor& monitor) {
    if (!method_.measure()) return std::nullopt;
    const double weight = polytope_.X.block->weights[0];
    monitor.note("Zhang-Gao");
    const auto verdict = [&](std::optional<Status> halt) {
      return check_termination(problem_, propose_optimum(point(), halt), options.tol);
    };
    try {
      for (int count = 0, failures = 0; count < kMaxInscribingSteps && failures < kMaxConfirmations;
           ++count) {
        monitor.admit();
        const double step = method_.step();
        if (!(step > kJammedStep) || !method_.measure()) break;
        const double objective = weight * method_.objective(), gap = weight * method_.gap();
        const double residual = method_.dual_residual();
        monitor.record({"primal-dual", "Zhang-Gao", objective, objective - gap, 0, residual,
                        1 / method_.mu(), kNaN, step});
        if (!(gap <= options.tol / 2 * std::max(1.0, std::abs(objective)) &&
              residual <= options.tol))
          continue;
        if (Verdict found = verdict({}); found.status == Status::kOptimal) return found;
        ++failures;
      }
    } catch (const Halt& halt) {
      return verdict(halt.status);
    }
    return std::nullopt;
  }

 private:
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
    const Vector u = origin_ + method_.u();
    for (Index at = 0; at < u.size(); ++at) point.x[polytope_.centre[at]] = u[at];
    const Vector multipliers = G.block->weights[0] * method_.multipliers().cwiseQuotient(slacks_);
    Index facet = 0;
    for (const Block* block : facet_blocks(problem_)) {
      block->for_each_constraint([&](Index, Index start, Index) {
        point.Z[block->offset + start] = multipliers[facet++];
      });
    }

    const Matrix X = method_.shape();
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
    for (Index at = 0; at < G.entries.size(); ++at) {
      point.x[G.entries.variable[at]] = shrinkage * X(G.entries.row[at], G.entries.column[at]);
    }
    return point;
  }

  const Problem& problem_;
  const Polytope& polytope_;
  const Vector origin_, slacks_;
  ZhangGao method_;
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
