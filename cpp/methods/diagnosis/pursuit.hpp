// Following an auxiliary problem as far as round-off allows.
#pragma once

#include <tuple>

#include "methods/primal_dual.hpp"

namespace maxdet {

// The auxiliary problems have values of about one, and are solved as far as round-off allows.
inline constexpr double kFullAccuracy = 1e-14;
inline constexpr double kNearlyConverged = 1e-8, kConverged = 1e-13, kExhausted = 1e-16;
inline constexpr double kHopeless = 1e-24, kMinNoise = 1e-12;
// What tends to zero must be made zero, since each equation is held to its own terms. Parts below
// each of these fractions of the largest are dropped in turn.
inline constexpr double kNegligibleFractions[] = {0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4};
// A logarithmic certificate needs a fraction in G that does not tend to zero, as the root of the
// gap or faster. A fraction that is not clear must hold up for longer.
inline constexpr double kClearFractionOfG = 1e-4, kFaintFractionOfG = 1e-10,
                        kMinFractionOfPeak = 0.05;
// Any fraction must once stay within a factor of two while the gap shrinks by this much.
inline constexpr double kHoldingProgress = 0.01;

// Solves an auxiliary problem until `goal` is met, by one step rule and then by the other.
inline void pursue(const Context& outer, const Problem& problem, const char* phase, bool is_boxed,
                   const Goal& goal) {
  const Options options = inner_options(outer.options, kFullAccuracy);
  for (const StepRule rule : {StepRule::kEqual, StepRule::kSeparate}) {
    Context context(problem, options, outer.monitor, phase);
    context.is_boxed = is_boxed;
    Point point = context.start.cold();
    bool is_met = false;
    primal_dual(context, point, rule, [&](const Point& iterate, const Assessment& now) {
      is_met = goal(iterate, now);
      return is_met || now.mu < kHopeless;
    });
    if (is_met) return;
  }
}

// How far an auxiliary problem's iterate is from the end.
inline double distance(const Problem& problem, const Assessment& now) {
  const double gap = now.mu * (problem.constraints + problem.variables());
  return std::max({gap, now.primal_residual, now.dual_residual});
}

// Follows the fraction tr(E W) / tr(E Z) of a certificate that lies in G, as the gap tends to zero.
// It is established once it has held (kHoldingProgress) and the gap is small enough for its size,
// and fading once it is below kMinFractionOfPeak of its peak. With gap <= noise, round-off can make
// any fraction fade, so one that is established by then is final.
class FractionOfG {
 public:
  void follow(double fraction, double gap, double noise) {
    is_final = is_established && gap <= std::max(noise, kMinNoise);
    if (is_final) return;
    if (!(fraction > level_ / 2 && fraction < 2 * level_))
      std::tie(level_, level_gap_) = std::pair(fraction, gap);
    if (gap <= kNearlyConverged) {
      peak_ = std::max(peak_, fraction);
      has_held_ = has_held_ || gap <= kHoldingProgress * level_gap_;
    }
    is_fading = fraction < std::max(kFaintFractionOfG, kMinFractionOfPeak * peak_);
    is_established = has_held_ && !is_fading &&
                     gap <= (fraction >= kClearFractionOfG ? kNearlyConverged : kExhausted);
  }

  bool is_fading = false, is_established = false, is_final = false;

 private:
  double peak_ = 0, level_ = 0, level_gap_ = 0;
  bool has_held_ = false;
};

}  // namespace maxdet
