#include "methods/specialists/inscribed/analytic_centre.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/elementwise.hpp"
#include "methods/primal_dual.hpp"
#include "methods/specialists/inscribed/facet_system.hpp"

namespace maxdet {
namespace {

constexpr double kRoughCentre = 0.05;
// Any decrement below one proves that there is a centre.
constexpr double kCentredDecrement = 0.5;
constexpr int kMaxPlainSteps = 16, kBisections = 6;
// Of the way to the boundary, while the slacks are not yet those of a point.
constexpr double kEntryFraction = 0.9;

// Positive: the true ones if the origin is inside, and otherwise those of a wider polytope.
Vector first_slacks(ConstMatrixRef rows, ConstVectorRef b) {
  if (b.minCoeff() > 0) return b;
  const Vector norms = rows.rowwise().norm();
  double outside = 0, inside = kInfinity;
  for (Index i = 0; i < b.size(); ++i) {
    if (b[i] < 0) outside = std::max(outside, -b[i] / norms[i]);
    if (b[i] > 0) inside = std::min(inside, b[i] / norms[i]);
  }
  return b.cwiseMax(0) + std::max(outside, inside) * norms;
}

// The t below `high` that maximizes sum log(1 + t rates).
double best_step(const Vector& rates, double high) {
  double low = 0;
  for (int i = 0; i < kBisections; ++i) {
    const double middle = (low + high) / 2;
    ((rates.array() / (1 + middle * rates.array())).sum() > 0 ? low : high) = middle;
  }
  return (low + high) / 2;
}

// Newton's method on sum log s, with s = b + rows u from the first full step on. It needs no
// set-up, and a few steps suffice unless the polytope is thin.
std::optional<Vector> by_plain_newton(const Block& block, Monitor& monitor) {
  const ConstMatrixView columns = std::get<Rows>(block.map).transposed();
  Matrix rows(columns.cols(), columns.rows());
  assign(rows, columns.transpose());
  Vector u = Vector::Zero(rows.cols()), du = u, s = first_slacks(rows, view(block.constant));
  Vector missing = view(block.constant) - s, rates = s;
  Matrix H(u.size(), u.size());
  const Interruptible watch = monitor.watch();
  for (int count = 0; count < kMaxPlainSteps; ++count) {
    monitor.admit();
    weighted_moments(rows, rates = s.cwiseAbs2().cwiseInverse(), H);
    if (!cholesky(H)) break;
    rates.array() *= (s - missing).array();
    solve_factored(H, du.noalias() = rows.transpose() * rates);
    rates.noalias() = rows * du;
    rates = (rates + missing).cwiseQuotient(s);
    const double decrement = rates.norm(), steepest = -rates.minCoeff();
    const bool is_inside = missing.isZero(0);
    if (is_inside && decrement <= kCentredDecrement) return u + du;
    if (!std::isfinite(decrement) || (is_inside && steepest <= 0)) break;
    const double step = is_inside ? best_step(rates, 1 / steepest)
                                  : kEntryFraction / std::max(kEntryFraction, steepest);
    u += step * du;
    s.array() *= 1 + step * rates.array();
    missing *= 1 - step;
    monitor.record({"analytic centre", "dense", kNaN, kNaN, kNaN, kNaN, kNaN, decrement, step});
  }
  return std::nullopt;
}

}  // namespace

std::optional<Vector> analytic_centre(const Problem& bounds, const Options& options,
                                      Monitor& monitor) {
  if (std::optional<Vector> centre = by_plain_newton(bounds.blocks[0], monitor)) return centre;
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

}  // namespace maxdet
