// The unknowns are the entries of W below the diagonal whose bounds differ. With slacks s and
// multipliers z for the lower and upper bounds, a step D solves
//
//   (X D X)_pq + (z_l / s_l + z_u / s_u) D_pq = X_pq + mu / s_l - mu / s_u.
//
// Where W is nearly singular the box is narrow, and X is large in proportion. So unlike the system
// in X, this one is as well conditioned as ever.
#include <array>

#include "cones/registry.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "methods/specialists/precision/box.hpp"

namespace maxdet {
namespace {

using Values = Eigen::ArrayXd;

constexpr const char* kBoxInterior = "interior of the box";
constexpr int kMaxInteriorSteps = 150, kMaxInwardHalvings = 60;
// From the first gap on, a few more steps go towards the second. That leaves no doubt about which
// entries are at their bounds, even where those are close together.
constexpr double kSmallGap = 1e-12, kFinalGap = 1e-19, kFinalDecrement = 1e-6;
constexpr int kMaxFinalSteps = 6;
// Above this decrement, mu waits for W to catch up.
constexpr double kLaggingDecrement = 0.05;
constexpr double kNearlyFullStep = 0.5;
constexpr double kFractionToBounds = 0.99, kFractionToSingular = 0.7;
// The system is factored up to the first size, and up to the second if conjugate gradients fail.
constexpr Index kAlwaysFactored = 700, kMostFactored = 6000;
constexpr double kGradientReduction = 1e-6;
constexpr int kMaxSignRounds = 4, kProjections = 3;

struct Places {
  Indices row, column;

  Values of(const Matrix& M) const {
    Values values(length(row));
    for (Index e = 0; e < values.size(); ++e) values[e] = M(row[e], column[e]);
    return values;
  }
  void write(const Values& values, Matrix& M) const {
    for (Index e = 0; e < values.size(); ++e)
      M(column[e], row[e]) = M(row[e], column[e]) = values[e];
  }
};

// D -> X D X + extra D, on the entries where `extra` is finite.
class EntrySystem {
 public:
  EntrySystem(const Places& places, const Matrix& X)
      : places_(places), X_(X), is_factored_(length(places.row) <= kAlwaysFactored) {}

  Values curvatures() const {
    const Vector variances = X_.diagonal();
    return variances(places_.row).array() * variances(places_.column).array() +
           places_.of(X_).square();
  }

  Matrix sandwich(const Values& d) const {
    Matrix D = Matrix::Zero(X_.rows(), X_.cols());
    places_.write(d, D);
    congruence(D, X_, D);
    return D;
  }

  void set(Values extra) {
    extra_ = std::move(extra);
    diagonal_ = curvatures() + extra_;
    if (is_factored_) factor();
  }

  Values solve(const Values& right) {
    Vector d = right;
    if (!is_factored_ && !conjugate_gradients(right, d) && right.size() <= kMostFactored) {
      is_factored_ = true;
      factor();
    }
    if (is_factored_) solve_factored(L_, d = right);
    return d;
  }

 private:
  void factor() {
    const Index count = extra_.size();
    const int *row = places_.row.data(), *column = places_.column.data();
    L_.resize(count, count);
    for (Index f = 0; f < count; ++f) {
      const double *first = &X_(0, row[f]), *second = &X_(0, column[f]);
      for (Index e = f; e < count; ++e) {
        L_(e, f) = first[row[e]] * second[column[e]] + first[column[e]] * second[row[e]];
      }
      if (extra_[f] < kInfinity) L_(f, f) = (1 + kNoise) * diagonal_[f];
    }
    cholesky_dropping(L_, kEpsilon * diagonal_.matrix());
  }

  bool conjugate_gradients(Values residual, Vector& d) const {
    const Values extra = extra_.isFinite().select(extra_, 0), inverse = diagonal_.inverse();
    Values search = residual * inverse;
    double size = (residual * search).sum();
    const double goal = square(kGradientReduction) * size;
    d.setZero();
    for (Index count = 0; count < 10 * X_.rows() && size > goal; ++count) {
      const Values image = places_.of(sandwich(search)) + extra * search;
      const double step = size / (search * image).sum();
      d.array() += step * search;
      residual -= step * image;
      const double earlier = std::exchange(size, (residual.square() * inverse).sum());
      search = residual * inverse + size / earlier * search;
    }
    return size <= goal;
  }

  const Places& places_;
  const Matrix& X_;
  bool is_factored_;
  Values extra_, diagonal_;
  Matrix L_;
};

// The lower or the upper bounds. A missing one has an infinite slack, and no multiplier.
struct BoundSide {
  double sign;  // of the slack's change with the entry
  Values s, z, aim, dz;

  Values finite_s() const { return s.isFinite().select(s, 0); }
  void follow(const Values& d) { dz = (aim - sign * z * d) / s - z; }
  double primal_rate(const Values& d) const { return (sign * d / s).minCoeff(); }
  double dual_rate() const { return (z > 0).select(dz / z, 0).minCoeff(); }
};

class BoxInterior {
 public:
  explicit BoxInterior(const Box& box) {
    for (int q = 0; q < box.order(); ++q) {
      for (int p = q + 1; p < box.order(); ++p) {
        if (box.lower(p, q) == box.upper(p, q)) continue;
        places_.row.push_back(p);
        places_.column.push_back(q);
      }
    }
    lower_ = places_.of(box.lower);
    upper_ = places_.of(box.upper);
  }

  bool solve(const Matrix& start, ComponentMonitor& monitor, InversePair& pair) {
    if (!move_inside(start)) return false;
    EntrySystem system(places_, X_);
    double earlier = kInfinity;
    for (int count = 0, final_steps = 0; count < kMaxInteriorSteps; ++count) {
      monitor.admit();
      const double step = take_step(system);
      if (!(step > 0)) return false;
      monitor.record(
          {"interior", kBoxInterior, kNaN, kNaN, 0, kNaN, bounds_ / gap(), decrement_, step});
      const bool is_round_off = decrement_ < kLaggingDecrement && decrement_ > earlier / 2;
      const bool has_converged = decrement_ <= kFinalDecrement || is_round_off;
      const bool may_end = gap() <= kSmallGap && has_converged && step >= kNearlyFullStep;
      if (may_end && (gap() <= kFinalGap || ++final_steps >= kMaxFinalSteps)) {
        write_complementary(system, pair);
        return true;
      }
      earlier = decrement_;
    }
    return false;
  }

 private:
  // From a definite matrix that may be on the bounds, towards the middle of the box.
  bool move_inside(const Matrix& start) {
    const Vector roots = start.diagonal().cwiseSqrt();
    const Values from = places_.of(start), reach = places_.of(roots * roots.transpose());
    const Values way = (lower_.max(from - reach) + upper_.min(from + reach)) / 2 - from;
    W_ = start;
    double fraction = 1;
    for (int count = 0; !invert(from + fraction * way); ++count) {
      if (count == kMaxInwardHalvings) return false;
      fraction /= 2;
    }
    entries_ = from + fraction / 2 * way;
    sides_[0] = {1, from - lower_ + fraction / 2 * way, {}, {}, {}};
    sides_[1] = {-1, upper_ - from - fraction / 2 * way, {}, {}, {}};
    for (BoundSide& side : sides_) side.z = side.s.inverse() / W_.rows();
    bounds_ = lower_.isFinite().count() + upper_.isFinite().count();
    return (sides_[0].s > 0 && sides_[1].s > 0).all() && invert(entries_);
  }

  bool invert(const Values& entries) {
    places_.write(entries, W_);
    Matrix L = W_;
    if (!cholesky(L)) return false;
    invert_lower(L);
    X_.resizeLike(L);
    inverse_from(L, X_);
    return true;
  }

  double gap(double primal = 0, double dual = 0, const Values* d = nullptr) const {
    double sum = 0;
    for (const BoundSide& side : sides_) {
      sum += d ? ((side.finite_s() + primal * side.sign * *d) * (side.z + dual * side.dz)).sum()
               : (side.finite_s() * side.z).sum();
    }
    return sum;
  }

  // Returns the step in the entries, and the fraction of it and of dz that stays within the bounds.
  Values find_direction(EntrySystem& system, StepLengths& steps) {
    auto& [low, high] = sides_;
    const Values d = system.solve(places_.of(X_) + low.aim / low.s - high.aim / high.s);
    for (BoundSide& side : sides_) side.follow(d);
    steps = steps_at_rates(std::min(low.primal_rate(d), high.primal_rate(d)),
                           std::min(low.dual_rate(), high.dual_rate()));
    steps = {std::min(1.0, kFractionToBounds * steps.primal),
             std::min(1.0, kFractionToBounds * steps.dual)};
    return d;
  }

  // Mehrotra's predictor and corrector. Returns the length of the step, or zero.
  double take_step(EntrySystem& system) {
    system.set(sides_[0].z / sides_[0].s + sides_[1].z / sides_[1].s);
    StepLengths steps{};
    for (BoundSide& side : sides_) side.aim.setZero(side.s.size());
    Values d = find_direction(system, steps);
    double target = gap() * cube(gap(steps.primal, steps.dual, &d) / gap());
    if (decrement_ > kLaggingDecrement) {
      target = std::max(target, std::min(gap(), square(square(decrement_)) / 10));
    }
    target = std::max(target, kFinalGap / 100) / bounds_;
    const double trust = steps.shorter();
    for (BoundSide& side : sides_) side.aim = target - trust * side.sign * d * side.dz;
    d = find_direction(system, steps);

    Matrix D = Matrix::Zero(W_.rows(), W_.cols());
    places_.write(d, D);
    Vector rates(W_.rows());
    if (!semidefinite_cone().relative_spectrum(ConstVectorView(W_.data(), W_.size()),
                                               ConstVectorView(D.data(), D.size()), rates))
      return 0;
    if (rates.minCoeff() < 0) {
      steps.primal = std::min(steps.primal, -kFractionToSingular / rates.minCoeff());
    }
    decrement_ = steps.primal * rates.norm();
    for (BoundSide& side : sides_) {
      side.s += steps.primal * side.sign * d;
      side.z += steps.dual * side.dz;
    }
    return invert(entries_ += steps.primal * d) ? steps.shorter() : 0;
  }

  // Merely setting an entry of X to zero would spoil its small eigenvalues. So X moves to the
  // nearest matrix, in its own metric, that is zero wherever W is not at a bound.
  void write_complementary(EntrySystem& system, InversePair& pair) const {
    const Values curvatures = system.curvatures();
    Values signs = Values::Zero(entries_.size());  // that X may have
    for (const BoundSide& side : sides_)
      signs = (side.z > curvatures * side.s).select(-side.sign, signs);
    // Between bounds that W cannot tell apart, X chooses.
    const auto is_narrow = (upper_ - lower_).square() * curvatures < square(kFinalDecrement);
    Values entries = entries_;
    pair.X = X_;
    signs = is_narrow.select(1, signs);
    for (int round = 0; round < kMaxSignRounds; ++round) {
      system.set((signs == 0).select(signs, kInfinity));
      for (int count = 0; count < kProjections; ++count) {
        const Values d = system.solve((signs == 0).select(places_.of(pair.X), 0));
        pair.X -= system.sandwich(d);
        entries += d;
      }
      signs = is_narrow.select(places_.of(pair.X).sign(), signs);
      const Values agreement = signs * places_.of(pair.X);
      if ((agreement >= 0).all()) break;
      signs = (agreement < 0).select(0, signs);
    }
    places_.write((signs == 0).select(0, places_.of(pair.X)), pair.X);
    entries = (signs > 0).select(upper_, (signs < 0).select(lower_, entries));
    places_.write(entries.max(lower_).min(upper_), pair.W = W_);
  }

  Places places_;
  Values lower_, upper_, entries_;
  std::array<BoundSide, 2> sides_;
  Matrix W_, X_;
  double bounds_ = 0, decrement_ = 0;
};

}  // namespace

bool solve_from_interior(const Box& box, const Matrix& start, ComponentMonitor& monitor,
                         InversePair& pair) {
  monitor.note(kBoxInterior);
  return BoxInterior(box).solve(start, monitor, pair);
}

}  // namespace maxdet
