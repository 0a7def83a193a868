#include "methods/path_following.hpp"

#include "methods/centering.hpp"
#include "methods/diagnosis.hpp"
#include "problem/operators.hpp"

namespace maxdet {
namespace {

constexpr double kDefaultGamma = 100;
// Centerings at the last t; analytic centering has no other.
constexpr int kMostFinalCenterings = 8;

std::optional<Point> strictly_feasible(Run& run, const Vector& x) {
  Point point(run.problem);
  evaluate(run.problem, point.x = x, point.S);
  if (!is_interior(run.problem, point.S)) return std::nullopt;
  if (!(run.judge.primal_residual(x) <= run.options.tol)) return std::nullopt;
  return point;
}

std::optional<Point> first_point(Run& run, const Start& start) {
  const Options& options = run.options;
  std::optional<Point> point;
  if (options.x0) point = strictly_feasible(run, *options.x0);
  if (!point && options.warm_start) point = strictly_feasible(run, options.warm_start->x);
  if (!point) point = strictly_feasible(run, Vector::Zero(run.problem.variables()));
  if (!point) point = strictly_feasible(run, start.x());
  if (point) return point;
  const std::optional<Vector> x = phase_one(run);
  return x ? strictly_feasible(run, *x) : std::nullopt;
}

// Section 7: n over the gap, if the caller's duals are strictly feasible. Below 1 / w the barrier
// is not self-concordant.
double first_t(Run& run, Point point) {
  const double least = std::max(1.0, 1 / run.problem.weight_range().first);
  if (!run.options.warm_start) return least;
  point.Z = run.options.warm_start->Z;
  point.y = run.options.warm_start->y;
  if (!is_interior(run.problem, point.Z)) return least;
  const Assessment given = run.judge.confirm(point);
  const double gap = given.objective - given.dual_objective;
  if (!(given.dual_residual <= kNearTolerance && gap > 0)) return least;
  return std::max(least, run.problem.degree_of_F() / gap);
}

class Predictor {
 public:
  Predictor(const Problem& problem, double gamma)
      : problem_(problem),
        gamma_(gamma),
        n_(problem.degree_of_F()),
        primal_(problem),
        dual_(problem) {}

  // Section 6.2.
  void fixed_reduction(Centering& path) const {
    path.t = std::min(path.last_t(), path.t * reduction_factor(gamma_ / n_));
  }

  // Section 6.3.
  void long_step(Centering& path) {
    const Point &point = path.point, &tangent = path.tangent();  // (68)-(70)
    if (!primal_.set(point.S, tangent.S) || !dual_.set(point.Z, tangent.Z)) {
      return fixed_reduction(path);
    }
    const Plane plane{primal_,    dual_, tangent.S.dot(point.Z), point.S.dot(tangent.Z), path.t,
                      gap(point), n_};
    const Prediction next = longest_step(plane, gamma_, path.last_t());  // (59)
    path.advance(tangent, next.step);
    path.t = next.t;
  }

 private:
  // After a Newton step, G's part of the gap is of the fourth order in the decrement.
  double gap(const Point& point) const {
    double products = 0;
    for (const BlockData& block : problem_.blocks) {
      if (!block.in_G()) products += block.part(point.S).dot(block.part(point.Z));
    }
    return products;
  }

  const Problem& problem_;
  const double gamma_, n_;
  Ray primal_, dual_;
};

}  // namespace

bool follow_central_path(Run& run, const Start& start) {
  const std::optional<Point> first = first_point(run, start);
  if (!first) return false;
  Centering path(run, *first, first_t(run, *first));
  Predictor predictor(run.problem, run.options.gamma > 0 ? run.options.gamma : kDefaultGamma);

  run.phase = "first centering";
  bool is_centered = path.center_choosing_t();
  run.phase = "path following";
  for (int finals = 0; is_centered && finals < kMostFinalCenterings; is_centered = path.center()) {
    if (path.t >= 0.99 * path.last_t()) {
      ++finals;
    } else if (run.options.method == Method::kFixedReduction) {
      predictor.fixed_reduction(path);
    } else {
      predictor.long_step(path);
    }
  }
  return run.best.confirm(run.judge);
}

}  // namespace maxdet
