#include "methods/general.hpp"

#include "cones/product_cone.hpp"
#include "methods/analysis.hpp"
#include "methods/interior_point.hpp"
#include "methods/splitting/splitting.hpp"

namespace maxdet {
namespace {

// The usual numbers of iterations. Without a log det, nothing makes splitting converge fast.
constexpr double kNewtonSteps = 14, kSplittingSteps = 100, kSplittingStepsWithoutG = 2000;
// Splitting is tried only if it seems this much the cheaper.
constexpr double kSplittingMustGain = 2;
// It goes on until it has spent this fraction of Newton's cost, and then while the rest seems the
// cheaper. Once it has spent all of it, the rest must be under this fraction.
constexpr double kTrialFraction = 0.25;

// What the primal-dual method would cost. A bound often settles the choice, and saves the analysis.
class NewtonCost {
 public:
  NewtonCost(const Problem& problem, const Options& options)
      : problem_(problem), options_(options) {
    Index coupled = 0, rows = problem.equalities();
    for (const Block& block : problem.blocks) {
      if (block.scalar_rows()) {
        rows += block.size();
        continue;
      }
      ++coupled;
      if (block.constraints() > 1 || block.dimension < kLargeBlock) continue;
      flops_ += kNewtonSteps * cube(std::min(length(block.support()), block.dimension)) / 3;
    }
    // They may be a matrix variable, which leaves an equation for each row.
    if (coupled <= 2) flops_ = std::min(flops_, kNewtonSteps * cube(rows) / 3);
  }

  bool exceeds(double flops) {
    if (flops_ <= flops && !is_exact_) {
      is_exact_ = true;
      try {
        if (!planned) planned = plan_newton(problem_, options_);
        flops_ = kNewtonSteps * planned->flops();
      } catch (const TooLarge&) {
        flops_ = kInfinity;
      }
    }
    return flops_ > flops || flops_ == kInfinity;
  }

  std::unique_ptr<KktSolver> planned;

 private:
  static constexpr Index kLargeBlock = 200;

  const Problem& problem_;
  const Options& options_;
  double flops_ = 0;
  bool is_exact_ = false;
};

// Splitting gains where a sparse matrix block fills Newton's system, and not its own. Images
// fill both.
bool favours_splitting(const Problem& problem, NewtonCost& newton) {
  const auto is_sparse_matrix = [](const Block& block) {
    return block.stored_as<MatrixMap>() && block.stored_as<MatrixMap>()->has_only_entries();
  };
  const auto is_image = [](const Block& block) { return block.stored_as<ImageMap>() != nullptr; };
  if (std::none_of(problem.blocks.begin(), problem.blocks.end(), is_sparse_matrix)) return false;
  if (std::any_of(problem.blocks.begin(), problem.blocks.end(), is_image)) return false;
  if (!has_symmetric_cones(problem)) return false;
  const bool has_G = problem.weight_range().second > 0;
  const double steps = has_G ? kSplittingSteps : kSplittingStepsWithoutG;
  return newton.exceeds(kSplittingMustGain * steps * splitting_flops(problem) +
                        kSplittingMustGain * splitting_setup_flops(problem));
}

}  // namespace

Verdict solve_by_general_method(const Problem& given, const Options& options, Monitor& monitor,
                                const char* label) {
  const Problem& problem = options.analysis ? options.analysis->hold(given) : given;
  NewtonCost newton(problem, options);
  if (options.analysis) newton.planned = std::move(options.analysis->kkt);
  const bool is_asked = options.method == Method::kSplitting;
  if (!is_asked && (options.method != Method::kAuto || !favours_splitting(problem, newton))) {
    return solve_by_interior_point(problem, options, monitor, label, std::move(newton.planned));
  }
  Verdict first = solve_by_splitting(problem, options, monitor, [&](double spent, double rest) {
    if (is_asked || newton.exceeds(spent / kTrialFraction)) return true;
    return newton.exceeds(newton.exceeds(spent) ? rest : rest / kTrialFraction);
  });
  if (first.is_final() || newton.exceeds(kInfinity)) return first;
  Options warm = options;
  warm.warm_start = std::move(first.point);
  if (!warm.warm_start->Z.allFinite() || !warm.warm_start->x.allFinite()) warm.warm_start.reset();
  Verdict second =
      solve_by_interior_point(problem, warm, monitor, label, std::move(newton.planned));
  if (is_asked) second.remark = "the primal-dual method took over";
  return second;
}

}  // namespace maxdet
