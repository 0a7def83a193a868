#include "methods/context.hpp"

#include "cones/product_cone.hpp"
#include "methods/analysis.hpp"

namespace maxdet {
namespace {

constexpr double kDivergentGrowth = 1e14;
constexpr int kMaxPolishing = 3;
constexpr double kCentralityOverTolerance = 10;

// A linear objective that is no larger than the gap may be zero, or only tiny. A few more steps
// show whether the answer still moves.
double gap_over_costs(const Problem& problem, const Point& point, const Assessment& estimate) {
  const double costs = view(problem.c).cwiseProduct(point.x).cwiseAbs().sum();
  if (costs == 0 || problem.weight_range().second > 0) return 0;
  return estimate.mu * problem.degree_of_F / costs;
}

// The paper's methods need a strictly feasible start, and look at the warm one themselves.
const Point* warm_start_of(const Options& options) {
  return options.warm_start && !follows_paper(options.method) ? &*options.warm_start : nullptr;
}

}  // namespace

bool Incumbent::offer(const Point& candidate, const Assessment& estimate) {
  const double own_error = estimate.error();
  Settling own;
  double deviation = kInfinity;  // over what is aimed at
  if (own_error <= tol_) {
    const double off_center = centrality(terms_.problem, candidate);
    own = measure_settling(terms_.problem, units_, candidate, error < kInfinity ? &point : nullptr);
    own.last_step = std::max(own.last_step, square(off_center));
    deviation =
        std::max(off_center / (kCentralityOverTolerance * tol_), own.worst() / settled_aim(tol_));
    deviation = std::max(deviation,
                         gap_over_costs(terms_.problem, candidate, estimate) / settled_limit(tol_));
  }
  // A long step shows that the earlier point was further off than it seemed. If that was known,
  // a point that is not as far along the path, as from a restart, is no better.
  const bool has_moved_on =
      own.last_step > settled_limit(tol_) && (is_optimal() || estimate.mu <= mu_);
  const bool is_better =
      has_small_error() ? deviation < deviation_ || has_moved_on : own_error <= error;
  if (is_better) {
    point.x = candidate.x;
    point.y = candidate.y;
    assign(point.S, candidate.S);
    assign(point.Z, candidate.Z);
    error = own_error;
    unsettled = own.worst();
    deviation_ = deviation;
    mu_ = estimate.mu;
    assessment.reset();
  }
  return is_optimal() && (deviation_ <= 1 || polished_++ >= kMaxPolishing);
}

bool Incumbent::confirm() {
  if (!assessment) assessment = assess(terms_, &units_, point);
  error = assessment->error();
  polished_ = 0;
  return is_optimal();
}

Divergence::Divergence(const Equilibration& units, const Point& start)
    : units_(units),
      dual_scale_(1 / (units.cost + largest_of(start.Z.cwiseProduct(units.entry)))),
      limit_(kDivergentGrowth * (size(start) + largest_of(start.S.cwiseQuotient(units.entry)))) {}

double Divergence::size(const Point& point) const {
  return 1 + largest(point.x.cwiseQuotient(units_.variable)) +
         largest_of(point.Z.cwiseProduct(units_.entry)) * dual_scale_;
}

std::unique_ptr<KktSolver> plan_newton(const Problem& problem, const Options& options) {
  const ScalingChoice scaling =
      follows_paper(options.method) ? ScalingChoice::kSymmetric : ScalingChoice::kCheapest;
  return std::make_unique<KktSolver>(problem, KktSolver::Options{scaling, options.memory_limit});
}

Context::Context(const Problem& data, const Options& settings, Monitor& solve_monitor,
                 const char* first_phase, const char* system, std::unique_ptr<KktSolver> planned)
    : problem(data),
      options(settings),
      monitor(solve_monitor),
      phase(first_phase),
      label(system),
      solver(planned ? std::move(planned) : plan_newton(data, settings)),
      start{Equilibration(data), {}, 1, 1, {}},
      terms(data),
      meter(terms, units, settings.tol),
      best(terms, units, settings.tol) {
  const bool is_known = can_smooth() && !kkt.awaits_first_factor() && options.analysis &&
                        options.analysis->recall_sizes(start.units);
  if (!is_known) complete_start();
}

bool Context::can_smooth() const {
  return warm_start_of(options) && has_symmetric_cones(problem) && !kkt.uses_cheaper_scaling();
}

void Context::complete_start() {
  if (start.is_complete) return;
  start = initialize(problem, units, kkt, warm_start_of(options), monitor,
                     {phase, label ? label : kkt.name()});
  if (options.analysis) options.analysis->keep(units);
}

double Context::primal_residual(const Vector& x) const {
  return maxdet::primal_residual(terms, &units, x);
}

void Context::record(const Assessment& assessment, double t, double step, double decrement) {
  monitor.note(kkt.name());
  if (kkt.uses_cheaper_scaling()) monitor.note("HKM");
  const auto known = [](double value) { return std::isfinite(value) ? value : kNaN; };
  monitor.record({phase, label ? label : kkt.name(), known(assessment.objective),
                  known(assessment.dual_objective), known(assessment.primal_residual),
                  known(assessment.dual_residual), known(t), decrement, step});
}

Options inner_options(const Options& options, double tol) {
  Options inner;
  inner.method = Method::kPrimalDual;
  inner.tol = tol;
  inner.memory_limit = options.memory_limit;
  return inner;
}

}  // namespace maxdet
