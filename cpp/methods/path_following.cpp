#include "methods/path_following.hpp"

#include "cones/product_cone.hpp"
#include "methods/centering.hpp"
#include "methods/diagnosis/diagnosis.hpp"

namespace maxdet {
namespace {

constexpr double kDefaultGamma = 100;
// Centerings at the last t; analytic centering has no other.
constexpr int kMaxFinalCenterings = 8;

std::optional<Point> strictly_feasible(Context& context, const Vector& x) {
  Point point(context.problem);
  context.problem.evaluate(point.x = x, point.S);
  if (!is_interior(context.problem, point.S)) return std::nullopt;
  if (!(context.primal_residual(x) <= context.options.tol)) return std::nullopt;
  return point;
}

std::optional<Point> first_point(Context& context) {
  const Options& options = context.options;
  std::optional<Point> point;
  if (options.x0) point = strictly_feasible(context, *options.x0);
  if (!point && options.warm_start) point = strictly_feasible(context, options.warm_start->x);
  if (!point) point = strictly_feasible(context, Vector::Zero(context.problem.variables()));
  if (!point) point = strictly_feasible(context, context.start.x);
  if (point) return point;
  const std::optional<Vector> x = phase_one(context);
  return x ? strictly_feasible(context, *x) : std::nullopt;
}

// Section 7: n over the gap, if the caller's duals are strictly feasible. Below 1 / w the barrier
// is not self-concordant.
double first_t(Context& context, Point point) {
  const double least = std::max(1.0, 1 / context.problem.weight_range().first);
  if (!context.options.warm_start) return least;
  point.Z = context.options.warm_start->Z;
  point.y = context.options.warm_start->y;
  if (!is_interior(context.problem, point.Z)) return least;
  const Assessment given = assess(context.terms, &context.units, point);
  const double gap = given.objective - given.dual_objective;
  if (!(given.dual_residual <= kNearTolerance && gap > 0)) return least;
  return std::max(least, context.problem.degree_of_F / gap);
}

class Predictor {
 public:
  Predictor(const Problem& problem, double gamma)
      : problem_(problem),
        gamma_(gamma),
        n_(problem.degree_of_F),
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
    // After a Newton step, G's part of the gap is of the fourth order in the decrement.
    const Plane plane{primal_,
                      dual_,
                      tangent.S.dot(point.Z),
                      point.S.dot(tangent.Z),
                      path.t,
                      complementarity(problem_, point.S, point.Z),
                      n_};
    const Prediction next = longest_step(plane, gamma_, path.last_t());  // (59)
    path.advance(tangent, next.step);
    path.t = next.t;
  }

 private:
  const Problem& problem_;
  const double gamma_, n_;
  Ray primal_, dual_;
};

}  // namespace

bool follow_central_path(Context& context) {
  const std::optional<Point> first = first_point(context);
  if (!first) return false;
  const bool is_fixed = context.options.method == Method::kFixedReduction;
  context.monitor.note(name_of(is_fixed ? Method::kFixedReduction : Method::kLongStep));
  Centering path(context, *first, first_t(context, *first));
  Predictor predictor(context.problem,
                      context.options.gamma > 0 ? context.options.gamma : kDefaultGamma);

  context.phase = "first centering";
  bool is_centered = path.center_choosing_t();
  context.phase = "path following";
  for (int finals = 0; is_centered && finals < kMaxFinalCenterings; is_centered = path.center()) {
    if (path.t >= 0.99 * path.last_t()) {
      ++finals;
    } else if (is_fixed) {
      predictor.fixed_reduction(path);
    } else {
      predictor.long_step(path);
    }
  }
  return context.best.confirm();
}

}  // namespace maxdet
