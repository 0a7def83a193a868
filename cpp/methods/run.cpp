#include "methods/run.hpp"

#include "linalg/elementwise.hpp"

namespace maxdet {
namespace {

constexpr double kDivergentGrowth = 1e12;
// Beside a huge objective, a small relative gap can leave G far from its centre, which takes
// longer.
constexpr int kMostPolishing = 3, kMostRoughPolishing = 12;
constexpr double kRoughCentrality = 1e-3;
constexpr double kCentralityOverTolerance = 10;

Newton::Options newton_options(const Options& options) {
  const bool is_plain = options.method == Method::kPlain;
  return {follows_paper(options.method) || is_plain ? Scaling::kSymmetric : Scaling::kCheapest,
          !is_plain, options.memory_limit};
}

}  // namespace

bool Incumbent::offer(const Point& candidate, const Assessment& assessment, const Judge& judge) {
  const double own_error = assessment.error();
  const double centrality = own_error <= tol_ ? judge.centrality(candidate) : kInfinity;
  if (is_optimal() ? centrality < centrality_ : own_error <= error) {
    point.x = candidate.x;
    point.y = candidate.y;
    assign(point.S, candidate.S);
    assign(point.Z, candidate.Z);
    error = own_error;
    centrality_ = centrality;
    verdict.reset();
  }
  if (!is_optimal()) return false;
  const int most = centrality_ > kRoughCentrality ? kMostRoughPolishing : kMostPolishing;
  return centrality_ <= kCentralityOverTolerance * tol_ || polished_++ >= most;
}

bool Incumbent::confirm(Judge& judge) {
  if (!verdict) verdict = judge.confirm(point);
  error = verdict->error();
  polished_ = 0;
  return is_optimal();
}

Divergence::Divergence(const Units& units, const Point& start)
    : units_(units),
      dual_scale_(1 / (units.cost + largest_of(start.Z.cwiseProduct(units.entry)))),
      limit_(kDivergentGrowth * (size(start) + largest_of(start.S.cwiseQuotient(units.entry)))) {}

double Divergence::size(const Point& point) const {
  return 1 + largest(point.x.cwiseQuotient(units_.variable)) +
         largest_of(point.Z.cwiseProduct(units_.entry)) * dual_scale_;
}

Run::Run(const Problem& data, const Options& settings, Monitor& solve_monitor, const char* name)
    : problem(data),
      options(settings),
      monitor(solve_monitor),
      phase(name),
      newton(data, newton_options(settings)),
      units(data),
      judge(data, &units, settings.tol),
      residuals(data),
      best(data, settings.tol) {}

void Run::record(const Assessment& assessment, double t, double step, double decrement) {
  const auto known = [](double value) { return std::isfinite(value) ? value : kNaN; };
  monitor.record({phase, label ? label : newton.name(), known(assessment.objective),
                  known(assessment.dual_objective), known(assessment.primal_residual),
                  known(assessment.dual_residual), known(t), decrement, step});
}

Options inner_options(const Options& options, double tol) {
  Options inner;
  inner.method = options.method == Method::kPlain ? Method::kPlain : Method::kPrimalDual;
  inner.tol = tol;
  inner.memory_limit = options.memory_limit;
  return inner;
}

}  // namespace maxdet
