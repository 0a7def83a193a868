#include "driver/solve.hpp"

#include "cones/storage.hpp"
#include "linalg/threads.hpp"
#include "methods/lazy_constraints.hpp"
#include "methods/specialists/specialists.hpp"
#include "presolve/reduction.hpp"

namespace maxdet {
namespace {

Verdict solve_as_given(const Problem& problem, const Options& options, Monitor& monitor) {
  if (options.method == Method::kAuto) {
    for (const Specialist specialist : kSpecialists) {
      std::optional<Verdict> verdict = specialist(problem, options, monitor);
      if (verdict) return std::move(*verdict);
    }
  }
  return solve_lazily(problem, options, monitor);
}

Options reduced_options(const Reduction& reduction, const Problem& problem, Options options) {
  if (options.warm_start) options.warm_start = reduction.reduce(*options.warm_start);
  if (options.x0) {
    Point point(problem);
    point.x = *options.x0;
    options.x0 = reduction.reduce(point).x;
  }
  return options;
}

// Applies the reductions from `next` on. If the reduced problem has no final answer, the original
// gets its own attempt, unless it is far the larger.
Verdict presolve_and_solve(const Problem& problem, const Options& options, Monitor& monitor,
                           const FindReduction* next) {
  for (; next != std::end(kReductions); ++next) {
    const std::unique_ptr<Reduction> reduction = (*next)(problem);
    if (!reduction) continue;
    monitor.note(reduction->name());
    Verdict reduced = presolve_and_solve(
        reduction->problem, reduced_options(*reduction, problem, options), monitor, next + 1);
    if (const auto error = reduction->error_of_basis(reduced.point);
        error && !reduced.is_certificate()) {
      reduced.error = std::max(reduced.error, *error / std::max(1.0, std::abs(reduced.objective)));
      reduced = check_termination(reduction->problem, as_proposal(std::move(reduced)), options.tol);
      reduced.point = reduction->restore(reduced.point);
      return reduced;
    }
    Verdict verdict =
        check_termination(problem, restored(*reduction, std::move(reduced)), options.tol);
    const bool is_larger = problem.variables() > 2 * reduction->problem.variables();
    if (verdict.is_final() || (verdict.status == Status::kNearOptimal && is_larger)) return verdict;
    break;
  }
  return solve_as_given(problem, options, monitor);
}

Verdict solve_stored(const Problem& problem, const Options& options, Monitor& monitor) {
  // The paper's methods keep the barrier that the caller wrote.
  const FindReduction* first = follows_paper(options.method) ? std::end(kReductions) : kReductions;
  return presolve_and_solve(problem, options, monitor, first);
}

}  // namespace

Verdict solve(const Problem& problem, const Options& options, Monitor& monitor) {
  return solve_stored(with_best_storage(problem), options, monitor);
}

void Solver::update(Problem outline, std::vector<std::optional<Block>> blocks) {
  std::vector<bool> is_stored(blocks.size());
  outline.blocks.reserve(blocks.size());
  for (std::size_t j = 0; j < blocks.size(); ++j) {
    is_stored[j] = !blocks[j] && is_stored_.at(j);
    std::optional<Block>& given = blocks[j];
    given ? outline.add(std::move(*given)) : outline.add(problem_.blocks[j]);
  }
  problem_ = std::move(outline);
  is_stored_ = std::move(is_stored);
}

Summary Solver::solve(Options options) {
  const Team team(options.threads);
  const struct Trim {
    ~Trim() { Scratch::trim(); }
  } trim;
  Monitor monitor(options);
  problem_.A = with_best_storage(problem_.A);
  for (std::size_t j = 0; j < is_stored_.size(); ++j) {
    Block& block = problem_.blocks[j];
    if (!is_stored_[j]) block = with_best_storage(block, problem_.variables());
    is_stored_[j] = true;
  }
  // The paper's methods plan with other scalings.
  if (!follows_paper(options.method)) options.analysis = &analysis_;
  Verdict verdict = solve_stored(problem_, options, monitor);
  if (!verdict.remark.empty()) verdict.message += "; " + verdict.remark;
  if (team.has_started()) monitor.note("threads");
  return {std::move(verdict), std::move(monitor.history), std::move(monitor.paths)};
}

}  // namespace maxdet
