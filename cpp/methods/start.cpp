#include "methods/start.hpp"

#include <cmath>

#include "problem/cones.hpp"
#include "problem/operators.hpp"

namespace maxdet {
namespace {

// A start outside the solution costs an iteration for each factor of ten; one inside it can jam.
constexpr double kPrimalRoom = 4, kDualRoom = 4, kLeastMu = 10;
// A least-squares residual below this, in the problem's units, says nothing of sizes.
constexpr double kNegligible = 1e-11;
// A warm start goes at least this share of the way to the cold one; past the other, it is no use.
constexpr double kLeastBlend = 1e-7, kMostBlend = 0.5;

}  // namespace

bool is_interior(const Problem& problem, const Vector& S) {
  bool interior = true;
  for_each_constraint(problem, [&](const BlockData& block, Index, Index start, Index size) {
    const auto value = S.segment(start, size);
    interior = interior && (block.is_cone() ? value[0] > 0 && lorentz_determinant(value) > 0
                                            : std::isfinite(log_det(block, value)));
  });
  return interior;
}

Start::Start(Run& run, const Point* earlier) : run_(run) {
  const Problem& problem = run.problem;
  Point point(problem);
  find_least_values(point);
  if (has_offset(problem, point.S)) {
    run.record({}, kNaN, kNaN);
    run.units = Units(problem, &point.S);
    find_least_values(point);
  }
  x_ = point.x;
  point.Z.setZero();
  double primal = primal_size(problem, run.units, point.S);
  double dual = dual_size(problem, run.units, dual_correction(point));
  const bool knows_primal = primal > kNegligible, knows_dual = dual > kNegligible * run.units.cost;
  const double weight = problem.weight_range().second;
  if (!knows_primal) primal = knows_dual && weight > 0 ? weight / dual : 1;
  if (!knows_dual) dual = (weight > 0 ? weight : 1) / primal;
  run.judge.set_sizes(primal, dual);
  primal_ = kPrimalRoom * primal;
  dual_ = kDualRoom * dual;
  const double shortfall = std::sqrt(std::max(1.0, kLeastMu * weight / (primal_ * dual_)));
  primal_ *= shortfall;
  dual_ *= shortfall;

  if (earlier) warm_ = moved_inside(*earlier);
  run.record({}, kNaN, kNaN);
}

void Start::find_least_values(Point& point) {
  point.S = run_.units.identity;
  point.Z = run_.units.dual_identity();
  run_.monitor.admit();
  run_.newton.scale(point);
  run_.newton.factor_first();
  evaluate(run_.problem, point.x, point.S);
  project(point.x, &point.S);
  evaluate(run_.problem, point.x, point.S);
}

void Start::project(Vector& x, const Vector* values) {
  const Problem& problem = run_.problem;
  Vector change = Vector::Zero(x.size()), missing = view(problem.b);
  add_linear(problem.A, -x, missing);
  if (values) {
    const Vector weighted = -values->cwiseQuotient(run_.units.entry.cwiseAbs2());
    add_adjoint(problem, weighted, Vector::Zero(missing.size()), change);
  }
  run_.newton.solve_reduced(change, missing);
  x += change;
}

Vector Start::dual_correction(Point& point) {
  const Problem& problem = run_.problem;
  Vector v = -view(problem.c), y = Vector::Zero(point.y.size()), Z = Vector::Zero(problem.size);
  add_adjoint(problem, point.Z, point.y, v);
  run_.newton.solve_reduced(v, y);
  add_linear(problem, v, Z);
  point.y += y;
  return -Z.cwiseQuotient(run_.units.entry.cwiseAbs2());
}

Point Start::cold(double boldness) const {
  Point point(run_.problem);
  point.x = x_;
  point.S = boldness * primal_ * run_.units.identity;
  point.Z = boldness * dual_ * run_.units.dual_identity();
  return point;
}

std::optional<Point> Start::moved_inside(Point point) {
  const Problem& problem = run_.problem;
  const Units& units = run_.units;
  project(point.x, nullptr);
  point.S.resize(problem.size);
  evaluate(problem, point.x, point.S);
  const Vector scaled_S = point.S.cwiseQuotient(units.entry);
  const Vector scaled_Z = point.Z.cwiseProduct(units.entry);
  double outside = 0, products = 0;
  for_each_constraint(problem, [&](const BlockData& block, Index, Index start, Index size) {
    const auto S = scaled_S.segment(start, size), Z = scaled_Z.segment(start, size);
    outside = std::max({outside, violation(block, S) / primal_, violation(block, Z) / dual_});
    if (!block.in_G()) products += std::abs(S.dot(Z));
  });
  const double dual_change = dual_size(problem, units, dual_correction(point)) / dual_;
  const double mu = products / std::max<Index>(1, problem.degree_of_F());
  const double unsettled = square(run_.judge.centrality(point)) * problem.weight_range().second;
  const double blend =
      2 * outside + dual_change + (mu + unsettled) / (primal_ * dual_) + kLeastBlend;
  if (!(blend < kMostBlend)) return std::nullopt;
  point.S += blend * primal_ * units.identity;
  point.Z += blend * dual_ * units.dual_identity();
  return point;
}

std::optional<Point> Start::at(const Vector& x) const {
  Point point(run_.problem);
  evaluate(run_.problem, point.x = x, point.S);
  if (!is_interior(run_.problem, point.S)) return std::nullopt;
  if (!run_.newton.scale_central(point, primal_ * dual_)) return std::nullopt;
  return point;
}

}  // namespace maxdet
