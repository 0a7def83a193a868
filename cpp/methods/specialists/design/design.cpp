// The plain D-optimal design. It is solved on a pool of likely vectors, and a pass over all of them
// then proves that answer or chooses the next pool.
#include <algorithm>

#include "linalg/pages.hpp"
#include "methods/likely_support.hpp"
#include "methods/specialists/design/design_form.hpp"
#include "methods/specialists/design/pool.hpp"
#include "methods/specialists/specialists.hpp"
#include "termination/measures.hpp"

namespace maxdet::design {
namespace {

constexpr const char* kName = "exchange and Newton";
constexpr int kMaxRounds = 40, kMaxSteps = 100;
// `check_termination` has a margin of its own, and no variance is known to its last bits.
constexpr double kAimOverTolerance = 0.5, kLeastAim = 16 * kEpsilon;
// Below this error, steps that do not halve it have met round-off.
constexpr double kNearRoundOff = 1e-9;
// A pool has room for a full support, and for this many more vectors in each dimension.
constexpr Index kSparePerRow = 16;
// While a pool may still lack much of the support, it is solved only to this error. A pass whose
// variances exceed one by less than the second figure shows that it does not.
constexpr double kRoughError = 0.1, kNearlyCovered = 0.3;
// Vectors whose variance is further than this below one do not join a pool.
constexpr double kJoiningMargin = 0.1;
// The median of this many maxima is near enough to that of all.
constexpr Index kMedianOf = 32;

// `count` of `total` numbers, evenly spaced.
Indices spaced(Index count, Index total) {
  Indices chosen(count);
  for (Index at = 0; at < count; ++at) chosen[at] = static_cast<int>(at * total / count);
  return chosen;
}

// About `count` of the highest scores above `least`. The median of the maxima of k interleaved
// classes is exceeded by about k log 2 scores, which saves sorting them.
Indices leaders(const VectorView& scores, double least, Index count) {
  const Index classes = count / std::log(2.0), size = scores.size();
  if (size < 2 * classes || classes < kMedianOf) return highest(scores, least, count);
  double maxima[kMedianOf];
  for (Index k = 0; k < kMedianOf; ++k) {
    maxima[k] = least;
    for (Index i = k * classes / kMedianOf; i < size; i += classes) {
      maxima[k] = std::max(maxima[k], scores[i]);
    }
  }
  std::nth_element(maxima, maxima + kMedianOf / 2, maxima + kMedianOf);
  return highest(scores, std::nextafter(maxima[kMedianOf / 2], 0), 2 * count);
}

class Designer {
 public:
  Designer(const Problem& problem, const Form& form, const Options& options, Monitor& monitor)
      : problem_(problem),
        form_(form),
        options_(options),
        monitor_(monitor),
        aim_(std::clamp(kAimOverTolerance * options.tol / form.sensitivity(), kLeastAim,
                        kSoundFraction / (2 * form.order()))),
        likely_(kSparePerRow * form.order() + triangle(form.order())),
        sampled_(std::sqrt(form.count() * form.order())),
        flat_(long_vector(problem.size)),
        scores_(form.of_bounds(flat_)) {}

  std::optional<Verdict> solve(bool is_warm) {
    std::optional<Status> halt;
    try {
      const Interruptible watch = monitor_.watch();
      monitor_.admit();
      if (!(is_warm ? start_warm() : start_cold())) return std::nullopt;
      if (!iterate(!is_warm && !is_pool_whole())) return std::nullopt;
    } catch (const Halt& stop) {
      if (last_.chosen.empty()) return halted_at_start(problem_, options_, stop);
      halt = stop.status;
      form_.write_variances(last_.inverse, scores_);
    }
    Verdict verdict =
        check_termination(problem_, form_.proposal(last_, std::move(flat_), halt), options_.tol);
    return verdict.is_final() ? std::optional(std::move(verdict)) : std::nullopt;
  }

 private:
  bool is_pool_whole() const { return length(chosen_) == form_.count(); }

  // With the weights that `scores_` holds, or with none.
  bool start_on(Indices chosen, bool has_weights) {
    chosen_ = std::move(chosen);
    Vector weights = Vector::Zero(length(chosen_));
    for (Index at = 0; has_weights && at < weights.size(); ++at) weights[at] = scores_[chosen_[at]];
    return pool_.start(form_.vectors(chosen_), std::move(weights));
  }

  // The longest vectors are the likeliest, and a sample of Clarkson's size shows the shape of the
  // rest.
  bool start_cold() {
    const Index count = form_.count();
    if (count > likely_ + sampled_) {
      form_.write_lengths(scores_);
      Indices chosen = united(leaders(scores_, 0, likely_), spaced(sampled_, count));
      if (start_on(std::move(chosen), false)) return true;
    }
    return start_on(spaced(count, count), false);
  }

  bool start_warm() {
    if (const std::optional<Point>& earlier = options_.warm_start) {
      form_.write_weights(earlier->x, &earlier->Z, scores_);
    } else if (const std::optional<Vector>& x0 = options_.x0) {
      form_.write_weights(*x0, nullptr, scores_);
    }
    if (!start_on(highest(scores_, 0, likely_), true)) return false;
    form_.write_variances(pool_.inverse(), scores_);
    return refill();
  }

  // The next pool: the support, the highest variances, and some of any violators beyond those.
  bool refill() {
    Indices support;
    for (int at = 0; at < length(chosen_); ++at) {
      if (pool_.weights()[at] > 0) support.push_back(chosen_[at]);
    }
    Indices next = leaders(scores_, 1 - kJoiningMargin, std::max(likely_, 2 * sampled_));
    if (std::all_of(next.begin(), next.end(), [&](int i) { return scores_[i] > 1 + aim_; })) {
      const Indices violators = highest(scores_, 1 + aim_, form_.count());
      next = united(next, best_of_runs(violators, scores_, length(next)));
    }
    next = united(next, support);
    for (const int i : next) scores_[i] = 0;
    for (int at = 0; at < length(chosen_); ++at) scores_[chosen_[at]] = pool_.weights()[at];
    return start_on(std::move(next), true);
  }

  // Leaves the last variances in `scores_`.
  bool iterate(bool is_rough) {
    for (int round = 0; round < kMaxRounds; ++round) {
      if (!solve_pool(is_rough ? std::max(aim_, kRoughError) : aim_)) return false;
      form_.write_variances(pool_.inverse(), scores_);
      const double excess = scores_.maxCoeff() - 1;
      const bool is_solved = !is_rough || pool_.error() <= aim_;
      if (is_solved && excess <= std::max(aim_, 2 * pool_.error())) return true;
      is_rough = excess > kNearlyCovered;
      if (!refill()) return false;
    }
    return false;
  }

  bool solve_pool(double aim) {
    if (last_.chosen.empty() && pool_.error() <= aim) record();
    keep();
    for (int step = 0; pool_.error() > aim; ++step) {
      monitor_.admit();
      const double before = pool_.error();
      if (step == kMaxSteps || !pool_.improve(aim_, options_.memory_limit)) return false;
      record();
      if (pool_.error() < kNearRoundOff && pool_.error() > before / 2) break;
    }
    return true;
  }

  // A halt may leave the pool in the middle of a step.
  void keep() {
    last_.chosen = chosen_;
    last_.weights = pool_.weights();
    last_.inverse = pool_.inverse();
  }

  // Its bound is that of the pool.
  void record() {
    keep();
    monitor_.note(kName);
    IterationSummary summary{"design", kName, form_.objective(pool_.log_det())};
    summary.dual_objective =
        form_.objective(pool_.log_det() + form_.order() * std::log1p(pool_.error()));
    summary.primal_residual = summary.dual_residual = 0;
    summary.step = pool_.last_step();
    monitor_.record(summary);
  }

  const Problem& problem_;
  const Form& form_;
  const Options& options_;
  Monitor& monitor_;
  const double aim_;  // for the error in a variance
  const Index likely_, sampled_;
  Vector flat_;
  VectorView scores_;  // one for each vector, where the duals of the bounds will be
  Indices chosen_;
  Pool pool_;
  Iterate last_;  // empty until the first pool has a design
};

}  // namespace
}  // namespace maxdet::design

namespace maxdet {

std::optional<Verdict> solve_plain_design(const Problem& problem, const Options& options,
                                          Monitor& monitor) {
  const std::optional<design::Form> form = design::Form::find(problem);
  if (!form) return std::nullopt;
  std::optional<Verdict> verdict;
  if (options.warm_start || options.x0) {
    verdict = design::Designer(problem, *form, options, monitor).solve(true);
  }
  if (verdict) return verdict;
  return design::Designer(problem, *form, options, monitor).solve(false);
}

}  // namespace maxdet
