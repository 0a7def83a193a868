#include "methods/initialization.hpp"

#include "cones/product_cone.hpp"

namespace maxdet {
namespace {

// A start outside the solution costs an iteration for each factor of ten; one inside it can jam.
constexpr double kPrimalRoom = 4, kDualRoom = 4, kMinMu = 10;
// A least-squares residual below this, in the problem's units, says nothing of sizes.
constexpr double kNegligible = 1e-11;
// A warm start goes at least this fraction of the way to the cold one; past the other, it is no
// use.
constexpr double kMinBlend = 1e-7, kMaxBlend = 0.5;

// Least squares in the problem's units, by the Newton system at the identity.
class LeastSquares {
 public:
  LeastSquares(const Problem& problem, KktSolver& kkt, const Equilibration& units)
      : problem_(problem), kkt_(kkt), units_(units) {
    Point identity;
    identity.S = units.identity;
    identity.Z = units.dual_identity;
    kkt.factor_first(identity);
  }

  // Moves x the least that meets the equalities, or to where it also makes the blocks least. S
  // then holds the blocks.
  void move_primal(Point& point, bool makes_least) const {
    Vector change = Vector::Zero(point.x.size()), missing = view(problem_.b);
    problem_.A.add_linear(-point.x, missing);
    point.S.resize(problem_.size);
    if (makes_least) {
      problem_.evaluate(point.x, point.S);
      point.S = -point.S.cwiseQuotient(units_.entry.cwiseAbs2());
      problem_.add_adjoint(point.S, Vector::Zero(missing.size()), change);
    }
    kkt_.solve_reduced(change, missing);
    problem_.evaluate(point.x += change, point.S);
  }

  // The size of the least change to Z that meets the dual equations. It changes y in place.
  double dual_correction(Point& point) const {
    Vector v = -view(problem_.c), y = Vector::Zero(point.y.size()), Z = Vector::Zero(problem_.size);
    problem_.add_adjoint(point.Z, point.y, v);
    kkt_.solve_reduced(v, y);
    problem_.add_linear(v, Z);
    point.y += y;
    return largest_row(problem_, Z.cwiseQuotient(units_.entry));
  }

 private:
  const Problem& problem_;
  KktSolver& kkt_;
  const Equilibration& units_;
};

// Chooses the sizes from the least S and the least Z.
void choose_sizes(const Problem& problem, double primal, double dual, Initialization& start) {
  const bool knows_primal = primal > kNegligible;
  const bool knows_dual = dual > kNegligible * start.units.cost;
  const double weight = problem.weight_range().second;
  if (!knows_primal) primal = knows_dual && weight > 0 ? weight / dual : 1;
  if (!knows_dual) dual = (weight > 0 ? weight : 1) / primal;
  start.units.primal_size = primal;
  start.units.dual_size = dual;
  const double mu = kPrimalRoom * primal * kDualRoom * dual;
  const double shortfall = std::sqrt(std::max(1.0, kMinMu * weight / mu));
  start.primal = kPrimalRoom * primal * shortfall;
  start.dual = kDualRoom * dual * shortfall;
}

std::optional<Point> moved_inside(const Problem& problem, const LeastSquares& least_squares,
                                  const Initialization& start, Point point) {
  const Equilibration& units = start.units;
  least_squares.move_primal(point, false);
  const Vector scaled_S = point.S.cwiseQuotient(units.entry);
  const Vector scaled_Z = point.Z.cwiseProduct(units.entry);
  double outside = 0, products = 0;
  problem.for_each_constraint([&](const Block& block, Index, Index first, Index size) {
    const auto S = scaled_S.segment(first, size), Z = scaled_Z.segment(first, size);
    if (!block.in_G()) products += std::abs(S.dot(Z));
    if (!block.cone->is_symmetric()) return;
    outside = std::max(
        {outside, block.cone->violation(S) / start.primal, block.cone->violation(Z) / start.dual});
  });
  const double dual_change = least_squares.dual_correction(point) / start.dual;
  const double mu = products / std::max<Index>(1, problem.degree_of_F);
  const double gap_of_G = square(centrality(problem, point)) * problem.weight_range().second;
  double blend =
      2 * outside + dual_change + (mu + gap_of_G) / (start.primal * start.dual) + kMinBlend;
  // Units do not tell how far outside the other cones the point is.
  const auto is_inside = [&](double fraction) {
    Scratch scratch;
    const Vector Z = point.Z + fraction * start.dual * units.dual_identity;
    return is_interior(problem, point.S + fraction * start.primal * units.identity) &&
           is_interior(problem, reflected(problem, Z, scratch));
  };
  while (!has_symmetric_cones(problem) && blend < kMaxBlend && !is_inside(blend / 2)) blend *= 2;
  if (!(blend < kMaxBlend)) return std::nullopt;
  point.S += blend * start.primal * units.identity;
  point.Z += blend * start.dual * units.dual_identity;
  return point;
}

}  // namespace

Initialization initialize(const Problem& problem, Equilibration units, KktSolver& kkt,
                          const Point* earlier, Monitor& monitor,
                          const IterationSummary& iteration) {
  Initialization start{std::move(units), {}, 1, 1, {}, true};
  const Interruptible watch = monitor.watch();
  Point point(problem);
  for (bool is_first = true;; is_first = false) {
    monitor.admit();
    const LeastSquares least_squares(problem, kkt, start.units);
    least_squares.move_primal(point, true);
    if (is_first && has_offset(problem, point.S)) {
      monitor.record(iteration);
      start.units = Equilibration(problem, &point.S);
      continue;
    }
    const double primal = largest_row(problem, point.S.cwiseQuotient(start.units.entry));
    choose_sizes(problem, primal, least_squares.dual_correction(point), start);
    start.x = std::move(point.x);
    if (earlier) start.warm = moved_inside(problem, least_squares, start, *earlier);
    monitor.record(iteration);
    return start;
  }
}

Point Initialization::cold(double scale) const {
  Point point;
  point.x = x;
  point.y.setZero(units.equality.size());
  point.S = scale * primal * units.identity;
  point.Z = scale * dual * units.dual_identity;
  return point;
}

std::optional<Point> central_point(const Problem& problem, KktSolver& kkt, const Vector& x,
                                   double mu) {
  Point point(problem);
  problem.evaluate(point.x = x, point.S);
  if (!is_interior(problem, point.S) || !kkt.update_central_scaling(point, mu)) return std::nullopt;
  return point;
}

}  // namespace maxdet
