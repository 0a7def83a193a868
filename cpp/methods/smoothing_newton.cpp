// Near an optimum, an interior-point step is cut short by a boundary that it barely crosses. This
// method takes every step whole, and then splits S - Z into a new S and Z on the central path, for
// a mu that falls with the square of the step. That is Newton's method on the smoothed equations of
// Chen, Harker, Kanzow and Smale, and its linear system is the primal-dual method's own.
#include "methods/smoothing_newton.hpp"

#include "cones/product_cone.hpp"
#include "linalg/elementwise.hpp"

namespace maxdet {
namespace {

// Changes are those of S - Z, over its size. The first is a guess.
constexpr double kFirstChange = 0.03;
// mu over the square of the last change.
constexpr double kSmoothing = 1e-5;
// The last mu leaves a gap of this fraction of the tolerance.
constexpr double kLastGap = 1e-3;
// The second-order term is worth another solve after a change of this size.
constexpr double kWorthCorrecting = 1e-3;
// It gives up at a change this large, or after this many that are not half of the least so far.
constexpr double kTooLargeChange = 2;
constexpr int kMaxIdleSteps = 3, kMaxSmoothingSteps = 12;
// The largest row of S is in the most slack constraint, and overstates those that matter.
constexpr double kSlackThatMatters = 0.3;

}  // namespace

bool smoothing_newton(Context& context) {
  const Problem& problem = context.problem;
  KktSolver& kkt = context.kkt;
  const std::optional<Point>& earlier = context.options.warm_start;
  if (!earlier || !context.can_smooth()) return false;
  context.phase = "smoothing";
  Point point = *earlier, direction(problem);
  problem.evaluate(point.x, point.S = Vector(problem.size));

  // In these units S and Z are of one size.
  const Vector& natural = context.units.entry;
  const double primal = largest_row(problem, point.S.cwiseQuotient(natural));
  const double dual = largest_row(problem, point.Z.cwiseProduct(natural));
  const double product = primal * dual;
  if (!(product > 0 && product < kInfinity)) return false;
  const Vector units = natural * std::sqrt(kSlackThatMatters * primal / dual);

  Residuals residuals(problem);
  double change = kFirstChange, least_change = kInfinity, last_mu = 0;
  for (int count = 0, idle = 0; count < kMaxSmoothingSteps; ++count) {
    const double mu = std::max(last_mu, kSmoothing * square(change) * product);
    if (!kkt.update_split_scaling(point, units, mu, count > 0)) return false;
    const Assessment now = context.meter.measure(point, residuals);
    const bool is_done = context.best.offer(point, now);
    if (count > 0) {
      context.record(now, 1 / mu, 1);
      if (is_done) break;
    }

    const double scale = std::isfinite(now.objective) ? std::max(1.0, std::abs(now.objective)) : 1;
    last_mu = kLastGap * context.options.tol *
              std::min(product, scale / std::max<Index>(1, problem.degree_of_F));
    context.monitor.admit();
    const Interruptible watch = context.monitor.watch();
    kkt.factor();
    const bool corrects = change > kWorthCorrecting;
    if (corrects) kkt.solve({last_mu, false, 1, false}, residuals, direction);
    kkt.solve({last_mu, corrects}, residuals, direction);

    change = largest_of(direction.S.cwiseQuotient(units) - direction.Z.cwiseProduct(units)) /
             std::sqrt(product);
    idle += change < least_change / 2 ? 0 : 1;
    least_change = std::min(least_change, change);
    if (!(change < kTooLargeChange) || idle == kMaxIdleSteps) {
      context.record(now, 1 / mu, 0);
      break;
    }
    point.x += direction.x;
    point.y += direction.y;
    assign(point.S, point.S + direction.S);
    assign(point.Z, point.Z + direction.Z);
  }
  return context.best.is_optimal() && context.best.confirm();
}

}  // namespace maxdet
