#include "methods/interior_point.hpp"

#include "methods/diagnosis.hpp"
#include "methods/path_following.hpp"
#include "methods/primal_dual.hpp"

namespace maxdet {
namespace {

// An attempt that came near an optimum is repeated only if an iteration costs less than this.
constexpr double kCheapIteration = 3e7;
// Scales of the later initial points. One that lies well inside a distant optimum jams.
constexpr double kInitialScales[] = {1, 1e3, 1e7, 1e12};
// With an error below this, another attempt is more likely to help than a search for a certificate.
constexpr double kPromising = 1e-3;

std::optional<Proposal> find_certificate(Context& context) {
  try {
    return diagnose(context);
  } catch (const TooLarge&) {
    return std::nullopt;  // the best iterate is still an answer
  }
}

// Returns a certificate, if it finds one; otherwise the answer is `context.best`.
std::optional<Proposal> solve_by_primal_dual(Context& context) {
  const Options& options = context.options;
  const Initialization& start = context.start;
  const Incumbent& best = context.best;
  const bool is_paper = follows_paper(options.method);
  context.phase = "primal-dual";
  context.monitor.note("primal-dual");
  std::optional<Point> given = start.warm;
  if (!given && options.x0 && !is_paper) {
    given = central_point(context.problem, context.kkt, *options.x0, start.primal * start.dual);
  }
  if (given && primal_dual(context, std::move(*given), StepRule::kSeparate)) return {};
  if (primal_dual(context, start.cold(), StepRule::kSeparate)) return {};

  const bool is_costly = context.kkt.flops() > kCheapIteration;
  if (best.error <= kNearTolerance && is_costly) return {};
  const bool seems_solvable = best.error <= kPromising;
  if (!seems_solvable) {
    if (std::optional<Proposal> certificate = find_certificate(context)) return certificate;
  }
  for (const double scale : kInitialScales) {
    if (scale > kInitialScales[1] && best.error <= kNearTolerance) break;
    if (primal_dual(context, start.cold(scale), StepRule::kEqual)) return {};
    if (best.error <= kNearTolerance && is_costly) return {};
  }
  if (!is_paper && best.error > kNearTolerance && follow_central_path(context)) return {};
  return seems_solvable ? find_certificate(context) : std::nullopt;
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
  return proposal;
}

}  // namespace

Verdict solve_by_interior_point(const Problem& problem, const Options& options, Monitor& monitor,
                                const char* label, std::unique_ptr<KktSolver> planned) {
  try {
    Context context(problem, options, monitor, "start", label, std::move(planned));
    return check_termination(problem, propose(context), options.tol);
  } catch (const Halt& halt) {
    return halted_at_start(problem, options, halt);
  }
}

}  // namespace maxdet
