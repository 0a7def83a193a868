#include "driver/solve.hpp"

#include "linalg/threads.hpp"
#include "methods/general.hpp"
#include "presolve/arrows.hpp"
#include "presolve/storage.hpp"
#include "specialists/specialists.hpp"

namespace maxdet {
namespace {

Outcome solve_by_structure(const Problem& problem, const Options& options, Monitor& monitor) {
  if (options.method == Method::kAuto) {
    for (const Specialist specialist :
         {solve_by_working_set, solve_by_zhang_gao, solve_on_free_set}) {
      if (std::optional<Outcome> outcome = specialist(problem, options, monitor))
        return std::move(*outcome);
    }
  }
  return solve_general(problem, options, monitor);
}

// Returns nothing unless the answer is an optimum of the original, or the run is over.
std::optional<Outcome> solve_with_cones(const Problem& original, const Options& options,
                                        Monitor& monitor) {
  const Arrows arrows(original);
  if (!arrows.any()) return std::nullopt;
  Options lowered = options;
  if (options.warm_start) lowered.warm_start->Z = arrows.lower(options.warm_start->Z);
  Outcome found = solve_by_structure(arrows.problem(), lowered, monitor);
  const bool is_halted = is_halt(found.status);
  if (found.status != Status::kOptimal && !is_halted) return std::nullopt;
  Point point;
  point.x = std::move(found.x);
  point.y = std::move(found.y);
  point.Z = arrows.raise(found.Z);
  const Assessment assessment = Judge(original, nullptr, options.tol).confirm(point);
  if (!is_halted && !(assessment.error() <= options.tol)) return std::nullopt;
  return conclude(std::move(point), assessment, options.tol, found.status);
}

Outcome presolve_and_solve(const Problem& given, const Options& options, Monitor& monitor) {
  if (options.method == Method::kPlain) return solve_general(given, options, monitor);
  const Problem problem = with_best_storage(given);
  // The paper's methods keep the barrier that the caller wrote.
  if (!follows_paper(options.method)) {
    if (std::optional<Outcome> outcome = solve_with_cones(problem, options, monitor))
      return std::move(*outcome);
  }
  return solve_by_structure(problem, options, monitor);
}

}  // namespace

Outcome solve(const Problem& problem, const Options& options) {
  const Team team(options.threads);
  const struct Trim {
    ~Trim() { Scratch::trim(); }
  } trim;
  Monitor monitor(options);
  Outcome outcome = presolve_and_solve(problem, options, monitor);
  outcome.history = monitor.take_history();
  return outcome;
}

}  // namespace maxdet
