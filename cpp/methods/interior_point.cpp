#include "methods/interior_point.hpp"

#include "cones/product_cone.hpp"
#include "methods/analysis.hpp"
#include "methods/diagnosis/diagnosis.hpp"
#include "methods/path_following.hpp"
#include "methods/primal_dual.hpp"
#include "methods/smoothing_newton.hpp"

namespace maxdet {
namespace {

// An error below this shows that there is an optimum, and that the start was wide enough.
constexpr double kPromising = 1e-4;
// Scales of the later initial points. One that lies well inside a distant optimum jams.
constexpr double kInitialScales[] = {1, 1e3, 1e7, 1e12};

std::optional<Proposal> find_certificate(Context& context) {
  try {
    return diagnose(context);
  } catch (const TooLarge&) {
    return std::nullopt;  // the best iterate is still an answer
  }
}

// The stages. Each returns whether `context.best` is optimal.

bool take_separate_steps(Context& context) {
  const Initialization& start = context.start;
  std::optional<Point> given = start.warm;
  if (!given && context.options.x0 && !follows_paper(context.options.method)) {
    given =
        central_point(context.problem, context.kkt, *context.options.x0, start.primal * start.dual);
  }
  return (given && primal_dual(context, std::move(*given), StepRule::kSeparate)) ||
         primal_dual(context, start.cold(), StepRule::kSeparate);
}

// Equal steps keep the residuals in proportion to the gap, and so reach a distant optimum.
bool restart_with_equal_steps(Context& context) {
  for (const double scale : kInitialScales) {
    if (primal_dual(context, context.start.cold(scale), StepRule::kEqual)) return true;
    if (context.best.error <= kPromising) return false;
  }
  return !follows_paper(context.options.method) && has_symmetric_cones(context.problem) &&
         follow_central_path(context);
}

// Round-off ended the run. It may have left the iterate off centre, or the path from a wider start
// may meet less of it, unless other starts have been tried.
bool regain_accuracy(Context& context, bool has_restarted) {
  return primal_dual(context, context.best.point, StepRule::kEqual) ||
         (!has_restarted &&
          primal_dual(context, context.start.cold(kInitialScales[1]), StepRule::kSeparate));
}

// Returns a certificate, if it finds one; otherwise the answer is `context.best`.
std::optional<Proposal> solve_by_primal_dual(Context& context) {
  const Incumbent& best = context.best;
  if (smoothing_newton(context)) return {};
  context.phase = "start";
  context.complete_start();
  context.phase = "primal-dual";
  context.monitor.note("primal-dual");
  if (take_separate_steps(context)) return {};
  // A bound on a log det can be missed by very little, where its matrix cannot be definite.
  if (best.error > kPromising || !has_symmetric_cones(context.problem)) {
    if (std::optional<Proposal> certificate = find_certificate(context)) return certificate;
  }
  const bool restarts = best.error > kNearTolerance;
  if (restarts && restart_with_equal_steps(context)) return {};
  if (best.error <= kNearTolerance) regain_accuracy(context, restarts);
  return {};
}

Proposal propose(Context& context) {
  const Options& options = context.options;
  if (options.x0) context.best.point.x = *options.x0;
  Proposal proposal;
  try {
    const bool is_paper = follows_paper(options.method);
    if (!is_paper || !follow_central_path(context)) {
      if (is_paper) proposal.remark = "the primal-dual method took over";
      if (std::optional<Proposal> certificate = solve_by_primal_dual(context)) {
        certificate->remark = proposal.remark;
        return std::move(*certificate);
      }
    }
  } catch (const Halt& halt) {
    proposal.halt = halt.status;
  }
  context.best.confirm();
  proposal.point = std::move(context.best.point);
  proposal.assessment = context.best.assessment;
  proposal.unsettled = context.best.unsettled;
  return proposal;
}

}  // namespace

Verdict solve_by_interior_point(const Problem& problem, const Options& options, Monitor& monitor,
                                const char* label, std::unique_ptr<KktSolver> planned) {
  try {
    Context context(problem, options, monitor, "start", label, std::move(planned));
    Verdict verdict = check_termination(problem, propose(context), options.tol);
    if (options.analysis && !verdict.is_halted() && !context.kkt.has_fallen_back()) {
      options.analysis->kkt = std::move(context.solver);
    }
    return verdict;
  } catch (const Halt& halt) {
    return halted_at_start(problem, options, halt);
  }
}

}  // namespace maxdet
