// Whole solves by each way and method, mostly so that the sanitizers see them.
#include <thread>

#include "check.hpp"
#include "driver/solve.hpp"
#include "samples.hpp"

namespace maxdet::testing {
namespace {

Summary solved(const Problem& problem, Method method, int threads = 1) {
  Options options;
  options.method = method;
  options.threads = threads;
  return solve(problem, options);
}

void check_same_optimum(const Summary& found, const Summary& expected, const std::string& what) {
  check(found.status == Status::kOptimal, what + ": " + found.message);
  check_small(std::abs(found.objective - expected.objective),
              2e-8 * std::max(1.0, std::abs(expected.objective)), what);
}

const Test kWays("each way and each method agrees with the plain one", [] {
  for (const auto& [system, problem] : Samples().problems(1)) {
    const Summary plain = solved(problem, Method::kPlain), found = solved(problem, Method::kAuto);
    check(found.history.back().system == system, system + " is chosen");
    check_same_optimum(found, plain, system);
    check_same_optimum(solved(problem, Method::kLongStep), plain, system + ", long-step");
    check_same_optimum(solved(problem, Method::kFixedReduction), plain,
                       system + ", fixed-reduction");
  }
});

const Test kThreads("threads, within a solve or side by side, change no bit of the answer", [] {
  for (const NamedProblem& sample : Samples().problems(3)) {
    Summary alone;
    std::thread other([&] { alone = solved(sample.problem, Method::kAuto); });
    const Summary shared = solved(sample.problem, Method::kAuto, 3);
    other.join();
    check(shared.status == Status::kOptimal && shared.x == alone.x && shared.Z == alone.Z,
          sample.system);
  }
});

const Test kCertificates("problems with no optimum end with a certificate", [] {
  for (const auto& [name, data] : Samples().blocks(7)) {
    if (data.order > 20) continue;
    Problem problem;
    problem.c = copy_of(-Vector::Unit(8, 7));  // of a variable that is in no block
    problem.add(data);
    check(solved(problem, Method::kAuto).status == Status::kUnbounded, name + ": unbounded");
    Block negated = data;
    negated.constant = copy_of(-view(data.constant));
    problem.add(negated);
    problem.A = {Rows::Storage::kIdentity, 7, 0, {}, {}, {}};
    problem.b = std::vector<double>(7);
    check(solved(problem, Method::kLongStep).status == Status::kInfeasible, name + ": infeasible");
  }
});

// A first solve stocks the thread's scratch. The first step of each run sizes its arrays.
const Test kAllocations("iterations allocate nothing", [] {
  for (const auto& [system, problem] : Samples().problems(1)) {
    for (const Method method : {Method::kAuto, Method::kLongStep}) {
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
