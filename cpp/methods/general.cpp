#include "methods/general.hpp"

#include <cstdio>

#include "methods/diagnosis.hpp"
#include "methods/path_following.hpp"
#include "methods/primal_dual.hpp"

namespace maxdet {
namespace {

// A run that came near an optimum is repeated only if an iteration costs less than this.
constexpr double kCheapIteration = 3e7;
// Sizes of the later starts. One that lies well inside a distant optimum jams.
constexpr double kBoldnesses[] = {1, 1e3, 1e7, 1e12};
// With an error below this, another run is more likely to help than a search for a certificate.
constexpr double kPromising = 1e-3;

const char* reason_for(Status status) {
  switch (status) {
    case Status::kIterationLimit:
      return "the iteration limit was reached";
    case Status::kTimeLimit:
      return "the time limit was reached";
    case Status::kStopped:
      return "the run was stopped";
    case Status::kOptimal:
      return "the tolerance was reached";
    default:
      return "no more progress could be made";
  }
}

bool has_no_optimum(Run& run, Outcome& outcome) {
  try {
    return diagnose(run, outcome);
  } catch (const TooLarge&) {
    return false;  // the best iterate is still an answer
  }
}

// Returns true if the outcome holds a certificate; otherwise the answer is `run.best`.
bool try_in_turn(Run& run, Outcome& outcome) {
  const Options& options = run.options;
  const bool is_paper = follows_paper(options.method);
  const Start start(run, options.warm_start && !is_paper ? &*options.warm_start : nullptr);
  if (is_paper && follow_central_path(run, start)) return false;

  run.phase = "primal-dual";
  std::optional<Point> given = start.warm();
  if (!given && options.x0 && !is_paper) given = start.at(*options.x0);
  if (given && primal_dual(run, std::move(*given), Pace::kEager)) return false;
  if (primal_dual(run, start.cold(), Pace::kEager)) return false;

  if (run.best.error <= kNearTolerance && run.newton.flops() > kCheapIteration) return false;
  const bool seems_solvable = run.best.error <= kPromising;
  if (!seems_solvable && has_no_optimum(run, outcome)) return true;
  for (const double boldness : kBoldnesses) {
    if (boldness > kBoldnesses[1] && run.best.error <= kNearTolerance) break;
    if (primal_dual(run, start.cold(boldness), Pace::kCareful)) return false;
    if (run.best.error <= kNearTolerance && run.newton.flops() > kCheapIteration) return false;
  }
  if (!is_paper && run.best.error > kNearTolerance && follow_central_path(run, start)) return false;
  return seems_solvable && has_no_optimum(run, outcome);
}

}  // namespace

Outcome conclude(Point point, const Assessment& assessment, double tol, Status otherwise) {
  Outcome outcome;
  const double error = assessment.error();
  outcome.status = otherwise;
  if (otherwise == Status::kStalled && error <= kNearTolerance)
    outcome.status = Status::kNearOptimal;
  if (otherwise != Status::kStopped && error <= tol) outcome.status = Status::kOptimal;
  const double valid = outcome.status == Status::kNearOptimal ? kNearTolerance : tol;
  if (assessment.primal_residual <= valid) outcome.objective = assessment.objective;
  if (assessment.dual_residual <= valid && assessment.is_sound) {
    outcome.dual_objective = assessment.dual_objective;
  }
  char figures[128];
  std::snprintf(figures, sizeof figures,
                ": relative gap %.1e, primal residual %.1e, dual residual %.1e", assessment.gap,
                assessment.primal_residual, assessment.dual_residual);
  outcome.message = std::string(reason_for(outcome.status)) + figures;
  outcome.x = std::move(point.x);
  outcome.y = std::move(point.y);
  outcome.Z = std::move(point.Z);
  return outcome;
}

Outcome solve_general(const Problem& problem, const Options& options, Monitor& monitor,
                      const char* label) {
  Run run(problem, options, monitor, "start");
  run.label = label;
  if (options.x0) run.best.point.x = *options.x0;
  Status status = Status::kStalled;
  try {
    if (Outcome outcome; try_in_turn(run, outcome)) {
      const bool is_infeasible = outcome.status == Status::kInfeasible;
      outcome.objective = outcome.dual_objective = is_infeasible ? kInfinity : -kInfinity;
      outcome.message = is_infeasible ? "no x has G(x) > 0, F(x) >= 0 and A x = b"
                                      : "the objective falls without limit along a feasible ray";
      return outcome;
    }
  } catch (const Halt& halt) {
    status = halt.status;
  }
  run.best.confirm(run.judge);
  return conclude(std::move(run.best.point), run.best.verdict.value_or(Assessment()), options.tol,
                  status);
}

}  // namespace maxdet
