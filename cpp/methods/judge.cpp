#include "methods/judge.hpp"

#include <cmath>

#include "linalg/elementwise.hpp"
#include "problem/cones.hpp"
#include "problem/operators.hpp"

namespace maxdet {
namespace {

// `verify` holds no residual to less than 1e-13 of its terms. It sums in another order, and sees
// complex data at half the order, so there is a margin in both that and the residuals.
constexpr double kRoundOff = 4e-14;
constexpr double kMargin = 1.5;
// A residual below this fraction of its terms is taken for zero, so that no step chases it.
constexpr double kNoise = 8 * kEpsilon, kHarmlessLeak = 1e-9;
// A cost, however small beside the others, is the sign of a variable in units of its own.
constexpr double kBeyondOwnTerms = 100;
// The share of a weight that the residuals, times the point, may make up.
constexpr double kSoundShare = 0.02;
// The share of the blocks' size that round-off may make up.
constexpr double kDrowning = 1e-3;
// A direction's errors must be this far below the accuracy that it aims at.
constexpr double kDirectionMargin = 0.02, kRoughestAim = 1e-4;

// Cones are misaligned by about the root of the gap. Far beyond that, one of s and z is interior.
constexpr double kNearlyAligned = 1e-3, kConeShare = 0.1;

// Like std::max, but NaN wins.
double worse(double a, double b) { return std::isnan(b) ? kInfinity : std::max(a, b); }

// The largest sine between a cone's s and the mirror image of its z, where both are on the
// boundary.
double misalignment(const BlockData& block, const Point& point) {
  double worst = 0;
  block.for_each_constraint([&](Index, Index start, Index size) {
    const auto s = point.S.segment(block.offset + start, size),
               z = point.Z.segment(block.offset + start, size);
    const double sine = (s.tail(size - 1) / s[0] + z.tail(size - 1) / z[0]).norm();
    if (sine < kNearlyAligned) worst = std::max(worst, sine);
  });
  return worst;
}

// The same for a matrix of order two, which is a cone too: on the path, S_00 Z_00 = S_11 Z_11.
double misalignment_of_square(const BlockData& block, const Point& point) {
  const Eigen::Vector2d products =
      block.matrix(point.S.data()).diagonal().cwiseProduct(block.matrix(point.Z.data()).diagonal());
  const double sine = std::abs(products[0] - products[1]) / products.sum();
  return sine < kNearlyAligned ? sine : 0;
}

template <class Values, class Units>
double largest_in(const Values& values, const Units& units) {
  if (values.size() == 1) return std::abs(values[0] / units[0]);
  return largest_of(values.cwiseQuotient(units));
}

double relative(double error, double terms, double scale) {
  const double beyond = error - kRoundOff * terms;
  return beyond <= 0 ? 0 : kMargin * beyond / scale;
}

}  // namespace

double Assessment::error() const {
  const double worst = worse(worse(primal_residual, dual_residual), gap);
  return is_sound ? worst : std::max(worst, kSoundShare);
}

Judge::Judge(const Problem& problem, const Units* units, double tol)
    : problem_(problem),
      units_(units),
      tol_(tol),
      least_weight_(problem.weight_range().first),
      terms_(problem),
      largest_cost_(std::max(1.0, largest(view(problem.c)))),
      constants_(problem.size),
      values_(problem.size) {
  for (Vector* each : {&constant_norms_, &ceilings_, &at_unit_x_, &primal_terms_, &dual_norms_}) {
    each->resize(problem.constraints);
  }
  for (Vector* each : {&at_unit_dual_, &dual_terms_, &dual_scales_})
    each->resize(problem.variables());
  for (Vector* each : {&equality_at_unit_x_, &equality_terms_, &equality_scales_}) {
    each->setZero(problem.equalities());
  }
  write_constants(problem, constants_);
  constraint_norms(problem, constants_, constant_norms_);
  for_each_constraint(problem, [&](const BlockData&, Index i, Index start, Index size) {
    ceilings_[i] = std::max(1.0, constants_.segment(start, size).cwiseAbs().maxCoeff());
  });
  terms_.of_constraints(dual_terms_.setOnes(), at_unit_x_);
  add_linear(problem.A, dual_terms_, equality_at_unit_x_, Taking::kMagnitudes);
  terms_.of_dual_equations(dual_norms_.setOnes(), equality_terms_.setOnes(), at_unit_dual_);
}

void Judge::set_sizes(double primal, double dual) {
  primal_unit_ = primal;
  dual_unit_ = dual;
}

double Judge::round_off(ConstVectorRef x) const {
  return kNoise * (std::min(1.0, primal_unit_) + x.cwiseQuotient(units_->variable).norm());
}

bool Judge::is_drowned(ConstVectorRef x) const {
  return units_ &&
         !(round_off(x) <= kDrowning * (primal_unit_ + largest_in(values_, units_->entry)));
}

void Judge::measure_primal(const Vector& x) {
  add_linear(problem_, x, assign(values_, constants_));
  terms_.of_constraints(x, primal_terms_);
  primal_terms_ += constant_norms_;
}

double Judge::constraint_residual(Index i, double violation) const {
  const double terms = primal_terms_[i];
  return relative(violation, terms, std::min(terms + at_unit_x_[i], ceilings_[i]));
}

double Judge::equality_residual(const Vector& x, Residuals* residuals) {
  Scratch scratch;
  VectorView excess = scratch.vector(problem_.equalities()), sizes = scratch.vector(x.size());
  const ConstVectorView b = view(problem_.b);
  add_linear(problem_.A, x, excess = -b);
  add_linear(problem_.A, sizes = x.cwiseAbs(), equality_terms_ = b.cwiseAbs(), Taking::kMagnitudes);
  equality_scales_ = (equality_terms_ + equality_at_unit_x_).cwiseMin(b.cwiseAbs().cwiseMax(1));
  if (units_) {
    equality_scales_ = equality_scales_.cwiseMin(equality_terms_ + primal_unit_ * units_->equality);
  }
  double worst = 0;
  for (Index i = 0; i < b.size(); ++i) {
    worst = worse(worst, relative(std::abs(excess[i]), equality_terms_[i], equality_scales_[i]));
    if (std::abs(excess[i]) <= kEpsilon * equality_terms_[i]) excess[i] = 0;
  }
  if (residuals) residuals->equality = -excess;
  return worst;
}

double Judge::dual_residual(const Point& point, Vector& residual) {
  const ConstVectorView c = view(problem_.c);
  add_adjoint(problem_, point.Z, point.y, residual = -c);
  residual = -residual;
  constraint_norms(problem_, point.Z, dual_norms_);
  terms_.of_dual_equations(dual_norms_, point.y, dual_terms_);
  dual_terms_ += c.cwiseAbs();
  dual_scales_ = (dual_terms_ + at_unit_dual_).cwiseMin(largest_cost_);
  if (units_) {
    dual_scales_ =
        dual_scales_.cwiseMin(dual_terms_ + dual_unit_ * units_->variable.cwiseInverse());
  }
  double worst = 0;
  for (Index i = 0; i < c.size(); ++i) {
    if (c[i] != 0) dual_scales_[i] = std::min(dual_scales_[i], kBeyondOwnTerms * dual_terms_[i]);
    worst = worse(worst, relative(std::abs(residual[i]), dual_terms_[i], dual_scales_[i]));
  }
  return worst;
}

// The determinants are those of S, and the products are with the blocks' own values.
void Judge::add_objectives(const Point& point, const Vector& S, Assessment& assessment) {
  double objective = view(problem_.c).dot(point.x), complementarity = 0;
  double bound = view(problem_.b).dot(point.y) - inner(constants_, point.Z);
  for_each_constraint(problem_, [&](const BlockData& block, Index i, Index start, Index size) {
    const auto dual = point.Z.segment(start, size);
    double product = inner(values_.segment(start, size), dual);
    if (block.in_G()) {
      const double weight = block.weights[i - block.first_constraint];
      const double order = block.is_matrix() ? block.order : 1;
      const double primal_part = -weight * log_det(block, S.segment(start, size));
      const double dual_part = weight * (log_det(block, dual) + order * (1 - std::log(weight)));
      objective += primal_part;
      bound += dual_part;
      product += primal_part - dual_part;
    }
    complementarity += std::abs(product);
  });
  assessment.objective = objective;
  assessment.dual_objective = bound;
  const double scale = std::max(1.0, std::abs(objective));
  assessment.gap = worse(0, worse(complementarity, std::abs(objective - bound)) / scale);
}

void Judge::set_allowances(const Point& point, const Assessment& assessment,
                           Residuals& residuals) const {
  const double accuracy = kDirectionMargin * std::max(tol_, std::min(assessment.gap, kRoughestAim));
  // An error in an equation also changes the gap, by its product with the multiplier.
  const double scale = std::max(1.0, std::abs(assessment.objective));
  const auto allow = [&](const Vector& scales, const Vector& terms, const Vector& multipliers) {
    const double share = scale / std::sqrt(multipliers.size());
    return (accuracy * scales.array().min(share / multipliers.array().abs()) +
            kNoise * terms.array())
        .max(std::numeric_limits<double>::min());
  };
  residuals.dual_allowance = allow(dual_scales_, dual_terms_, point.x);
  residuals.equality_allowance = allow(equality_scales_, equality_terms_, point.y);
}

Assessment Judge::assess(const Point& point, Residuals& residuals) {
  Assessment assessment;
  measure_primal(point.x);
  assign(residuals.primal, values_ - point.S);
  residuals.has_primal = false;
  double worst = equality_residual(point.x, &residuals), products = 0;
  double leak = residuals.equality.cwiseProduct(point.y).cwiseAbs().sum();
  const double equality_leak = leak, noise = round_off(point.x);
  // What looks like round-off beside a large entry of a block may be an error in a small one.
  const double harmless =
      kHarmlessLeak * (1 + view(problem_.c).cwiseProduct(point.x).cwiseAbs().sum());
  for_each_constraint(problem_, [&](const BlockData& block, Index i, Index start, Index size) {
    auto residual = residuals.primal.segment(start, size);
    const auto dual = point.Z.segment(start, size), units = units_->entry.segment(start, size);
    const auto value = point.S.segment(start, size);
    if (!block.in_G()) products += inner(value, dual);
    const double norm = size == 1 ? std::abs(residual[0]) : std::sqrt(inner(residual, residual));
    if (norm == 0) return;
    const double in_units = largest_in(residual, units);
    const double own_leak = std::abs(inner(residual, dual));
    if (norm <= kRoundOff * primal_terms_[i] && in_units <= 4 * noise && own_leak <= harmless) {
      clear(residual);
      return;
    }
    residuals.has_primal = true;
    const double own_size = primal_unit_ + largest_in(value, units);
    // As S is interior, the norm bounds the violation, which is cheap to find but for a matrix.
    const bool is_bounded = block.in_G() || (block.is_matrix() && primal_terms_[i] > 0);
    const double outside = is_bounded ? norm : violation(block, values_.segment(start, size));
    worst = worse(worse(worst, constraint_residual(i, outside)), (in_units - 4 * noise) / own_size);
    leak += own_leak;
  });
  const Index degree = problem_.degree_of_F();
  assessment.mu = degree > 0 ? products / degree : 0;
  assessment.primal_residual = worst;
  assessment.dual_residual = dual_residual(point, residuals.dual);
  add_objectives(point, point.S, assessment);
  assessment.gap += equality_leak / std::max(1.0, std::abs(assessment.objective));
  leak += residuals.dual.cwiseProduct(point.x).cwiseAbs().sum();
  assessment.is_sound = leak <= kSoundShare * least_weight_;
  set_allowances(point, assessment, residuals);
  return assessment;
}

double Judge::primal_residual(const Vector& x) {
  measure_primal(x);
  double worst = equality_residual(x, nullptr);
  for_each_constraint(problem_, [&](const BlockData& block, Index i, Index start, Index size) {
    const auto value = values_.segment(start, size);
    if (!block.in_G()) {
      worst = worse(worst, constraint_residual(i, violation(block, value)));
    } else if (!std::isfinite(log_det(block, value))) {
      worst = kInfinity;
    }
  });
  return worst;
}

// The likely round-off in either objective: that of every product x_i B_i Z, added in quadrature.
double Judge::objective_noise(const Point& point) const {
  Scratch scratch;
  VectorView Z = scratch.vector(point.Z.size()), y = scratch.vector(point.y.size());
  VectorView sums = scratch.vector(point.x.size());
  add_adjoint(problem_, Z = point.Z.cwiseAbs2(), y = point.y.cwiseAbs2(), sums.setZero(),
              Taking::kSquares);
  return kEpsilon * std::sqrt(sums.dot(point.x.cwiseAbs2()) + constants_.cwiseAbs2().dot(Z));
}

Assessment Judge::confirm(const Point& point) {
  Assessment assessment;
  Vector residual(point.x.size()), excess = -view(problem_.b);
  assessment.primal_residual = primal_residual(point.x);
  double worst = dual_residual(point, residual);
  add_linear(problem_.A, point.x, excess);
  const double equality_leak = excess.cwiseProduct(point.y).cwiseAbs().sum();
  const double noise = objective_noise(point);
  double leak = residual.cwiseProduct(point.x).cwiseAbs().sum() + equality_leak + noise;
  for_each_constraint(problem_, [&](const BlockData& block, Index i, Index start, Index size) {
    const auto dual = point.Z.segment(start, size);
    worst = worse(worst, relative(violation(block, dual), 0, dual_norms_[i]));
    if (!block.in_G()) leak += std::max(0.0, -values_.segment(start, size).dot(dual));
  });
  assessment.dual_residual = worst;
  add_objectives(point, values_, assessment);
  const double scale = std::max(1.0, std::abs(assessment.objective));
  assessment.gap = worse(assessment.gap + equality_leak / scale, noise / scale);
  assessment.is_sound = leak <= kSoundShare * least_weight_ && !is_drowned(point.x);
  return assessment;
}

double Judge::centrality(const Point& point) const {
  double squares = 0;
  for (const BlockData& block : problem_.blocks) {
    if (block.is_cone()) squares += square(kConeShare * misalignment(block, point));
    if (block.is_matrix() && block.order == 2 && !block.in_G()) {
      squares += square(kConeShare * misalignment_of_square(block, point));
    }
    if (!block.in_G()) continue;
    if (!block.is_matrix()) {
      const auto products = block.part(point.S).array() * block.part(point.Z).array();
      squares += (products / view(block.weights).array() - 1).square().sum();
      continue;
    }
    Scratch scratch;
    MatrixView excess = scratch.matrix(block.order, block.order);
    multiply(excess, block.matrix(point.S.data()), block.matrix(point.Z.data()), kGeneral,
             1 / block.weights[0]);
    excess.diagonal().array() -= 1;
    squares += std::abs(excess.cwiseProduct(excess.transpose()).sum());
  }
  return std::sqrt(squares);
}

}  // namespace maxdet
