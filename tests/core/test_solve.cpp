// Whole solves by each path and method, mostly so that the sanitizers see them.
#include <thread>

#include "check.hpp"
#include "cones/product_cone.hpp"
#include "driver/solve.hpp"
#include "samples.hpp"

namespace maxdet::testing {
namespace {

Summary summary_of(const Problem& problem, Method method) {
  Options options;
  options.method = method;
  return solve(problem, options);
}

Verdict solved(const Problem& problem, Method method) {
  return summary_of(problem, method).verdict;
}

// The lasso's descent factors no system, and usually needs none after it.
bool is_finished_by(const Summary& summary, const std::string& system) {
  const IterationSummary& last = summary.history.back();
  if (std::string(last.phase) != "coordinate descent") return last.system == system;
  return std::find(summary.paths.begin(), summary.paths.end(), system) != summary.paths.end();
}

const Test kPaths("each path is taken, and agrees with the paper's methods", [] {
  for (const auto& [system, problem] : Samples().problems(1)) {
    const Summary summary = summary_of(problem, Method::kAuto);
    const Verdict& found = summary.verdict;
    check(found.status == Status::kOptimal, system + ": " + found.message);
    check(is_finished_by(summary, system), system + " is chosen, and finishes");
    for (const Method method : {Method::kLongStep, Method::kFixedReduction}) {
      if (!has_symmetric_cones(problem)) break;
      const Verdict other = solved(problem, method);
      const std::string what = system + ", " + name_of(method);
      check(other.status == Status::kOptimal && other.remark.empty(), what + ": " + other.message);
      check_small(std::abs(found.objective - other.objective),
                  2e-8 * std::max(1.0, std::abs(other.objective)), what);
    }
  }
});

const Test kAgain("a solver that has lost the first arrays still solves with other costs", [] {
  for (std::size_t i = 0; i < Samples().problems(1).size(); ++i) {
    Solver solver(Samples().problems(1)[i].problem);
    Options options;
    options.warm_start = solver.solve(options).verdict.point;
    NamedProblem next = Samples().problems(1)[i];
    next.problem.c = copy_of(0.99 * view(next.problem.c));
    Problem outline;
    std::tie(outline.c, outline.A, outline.b) =
        std::tie(next.problem.c, next.problem.A, next.problem.b);
    solver.update(outline, {next.problem.blocks.begin(), next.problem.blocks.end()});
    const Verdict warm = solver.solve(options).verdict, cold = solved(next.problem, Method::kAuto);
    check(warm.status == Status::kOptimal, next.system + ": " + warm.message);
    check_small(std::abs(warm.objective - cold.objective),
                2e-8 * std::max(1.0, std::abs(cold.objective)), next.system);
  }
});

// Without the usual delay, so that every threaded kernel is met at these sizes.
const Test kThreads("threads, within a solve or side by side, change no bit of the answer", [] {
  for (const NamedProblem& sample : Samples().problems(4)) {
    Verdict alone;
    std::thread other([&] { alone = solved(sample.problem, Method::kAuto); });
    const Team team(3, 0);
    const Options options;
    Monitor monitor(options);
    const Verdict shared = solve(sample.problem, options, monitor);
    other.join();
    check(team.has_started(), sample.system + ": the work was shared");
    check(shared.status == Status::kOptimal && shared.point.x == alone.point.x &&
              shared.point.Z == alone.point.Z,
          sample.system);
  }
});

void check_agrees(const Summary& summary, const Problem& problem, const std::string& what) {
  const Verdict expected = solved(problem, Method::kPrimalDual);
  check(summary.verdict.status == Status::kOptimal, what + ": " + summary.verdict.message);
  check_small(std::abs(summary.verdict.objective - expected.objective),
              3e-8 * std::max(1.0, std::abs(expected.objective)), what);
}

const Test kWarm("every path ends as well from its own answer", [] {
  for (const auto& [system, problem] : Samples().problems(1)) {
    Options options;
    options.warm_start = solved(problem, Method::kAuto).point;
    check_agrees(solve(problem, options), problem, system);
  }
});

const Test kSideRows("specialists hold a row that binds", [] {
  for (const auto& [system, problem] : Samples().with_side_rows()) {
    const Summary summary = summary_of(problem, Method::kAuto);
    check_agrees(summary, problem, system);
    check(is_finished_by(summary, system), system + " finishes");
    check(summary.verdict.point.Z.tail(1)[0] > 0.1, system + ": the row binds");
  }
});

const Test kLazy("of many rows, a few are taken", [] {
  const Problem problem = Samples().many_rows(3000);
  const Summary summary = summary_of(problem, Method::kAuto);
  check_agrees(summary, problem, "lazy constraints");
  check((summary.verdict.point.Z.array() != 0).count() < 300, "most duals are exactly zero");
});

const Test kSplitting("splitting finishes by itself, and threads change no bit", [] {
  const Problem problem = Samples().lower_bound(30);
  const Summary alone = summary_of(problem, Method::kSplitting);
  check_agrees(alone, problem, "splitting");
  check(alone.verdict.remark.empty(), alone.verdict.remark);
  const Team team(3, 0);
  Options options;
  options.method = Method::kSplitting;
  Monitor monitor(options);
  check(solve(problem, options, monitor).point.x == alone.verdict.point.x && team.has_started(),
        "on threads");
});

const Test kInterrupt("an interrupt acts within an iteration", [] {
  const Problem problem = Samples().lmis(500, 40);
  for (const int threads : {1, 3}) {
    const Team team(threads, 0);
    Options options;
    options.interrupt = [calls = 0]() mutable { return ++calls > 1; };
    Monitor monitor(options);
    check(solve(problem, options, monitor).status == Status::kStopped, "stopped");
    check(threads > 1 || monitor.history.empty(), "before the first factorization ends");
  }
});

const Test kCertificates("problems with no optimum end with a certificate", [] {
  for (const auto& [name, data] : Samples().blocks(7)) {
    if (data.degree > 20) continue;
    Problem problem;
    problem.c = copy_of(-Vector::Unit(8, 7));  // of a variable that is in no block
    problem.add(data);
    check(solved(problem, Method::kAuto).status == Status::kUnbounded, name + ": unbounded");
    Block negated = data;
    negated.constant = copy_of(-view(data.constant));
    problem.add(negated);
    problem.A = Rows::identity(7);
    problem.b = std::vector<double>(7);
    const Method method = data.cone->is_symmetric() ? Method::kLongStep : Method::kAuto;
    check(solved(problem, method).status == Status::kInfeasible, name + ": infeasible");
  }
});

// A first solve stocks the thread's scratch. The first step of each attempt sizes its arrays.
const Test kAllocations("iterations allocate nothing", [] {
  for (const auto& [system, problem] : Samples().problems(1)) {
    for (const Method method : {Method::kAuto, Method::kLongStep}) {
      if (follows_paper(method) && !has_symmetric_cones(problem)) break;
      solved(problem, method);
      Options options;
      options.method = method;
      long before = 0, total = 0;
      IterationSummary last;
      options.callback = [&](const IterationSummary& record) {
        const bool goes_on = record.phase == last.phase && record.system == last.system &&
                             std::isfinite(last.step + record.step);
        if (goes_on) total += allocations() - before;
        before = allocations();
        last = record;
        return false;
      };
      solve(problem, options);
      check_small(total, 0, system + ": allocations");
    }
  }
#if defined(__SANITIZE_ADDRESS__)
  check(allocations() > 0, "allocations are being counted");
#endif
});

}  // namespace
}  // namespace maxdet::testing
