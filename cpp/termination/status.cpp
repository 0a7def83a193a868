#include "termination/status.hpp"

#include <cstdio>

#include "termination/certificates.hpp"
#include "termination/settling.hpp"

namespace maxdet {
namespace {

using Claim = Proposal::Claim;

const char* reason_for(Status status) {
  switch (status) {
    case Status::kOptimal:
      return "the tolerance was reached";
    case Status::kInfeasible:
      return "no x has G(x) > 0, F(x) >= 0 and A x = b";
    case Status::kUnbounded:
      return "the objective falls without limit along a feasible ray";
    case Status::kIterationLimit:
      return "the iteration limit was reached";
    case Status::kTimeLimit:
      return "the time limit was reached";
    case Status::kStopped:
      return "the run was stopped";
    default:
      return "no more progress could be made";
  }
}

bool is_certified(const Problem& problem, const Proposal& proposal, double tol) {
  const Point& point = proposal.point;
  if (proposal.claim == Claim::kInfeasible) {
    return proves_infeasible(problem, point.Z, point.y) != Proof::kNone;
  }
  return proposal.claim == Claim::kUnbounded &&
         proves_unbounded(problem, proposal.direction) != Proof::kNone &&
         primal_residual(Terms(problem), nullptr, point.x) <= tol;
}

Verdict judge_optimum(const Assessment& assessment, const Proposal& proposal, double tol) {
  Verdict verdict;
  verdict.error = std::max(assessment.error(), proposal.reduced_error);
  verdict.status = proposal.halt.value_or(Status::kStalled);
  if (!proposal.halt && verdict.error <= kNearTolerance) verdict.status = Status::kNearOptimal;
  verdict.unsettled = proposal.unsettled;
  const bool is_settled = verdict.unsettled <= settled_limit(tol);
  if (proposal.halt != Status::kStopped && verdict.error <= tol && is_settled &&
      assessment.is_sound) {
    verdict.status = Status::kOptimal;
  }
  const double valid = verdict.status == Status::kNearOptimal ? kNearTolerance : tol;
  if (assessment.primal_residual <= valid) verdict.objective = assessment.objective;
  if (assessment.dual_residual <= valid && assessment.is_sound) {
    verdict.dual_objective = assessment.dual_objective;
  }
  char figures[128];
  std::snprintf(figures, sizeof figures,
                ": relative gap %.1e, primal residual %.1e, dual residual %.1e", assessment.gap,
                assessment.primal_residual, assessment.dual_residual);
  verdict.message = figures;
  if (verdict.status == Status::kNearOptimal && verdict.error <= tol) {
    verdict.message +=
        "; some part of the answer has not settled, as its terms are lost in the round-off of "
        "others";
  }
  return verdict;
}

}  // namespace

Verdict check_termination(const Problem& problem, Proposal proposal, double tol) {
  Verdict verdict;
  if (is_certified(problem, proposal, tol)) {
    const bool is_infeasible = proposal.claim == Claim::kInfeasible;
    verdict.status = is_infeasible ? Status::kInfeasible : Status::kUnbounded;
    verdict.objective = verdict.dual_objective = is_infeasible ? kInfinity : -kInfinity;
    verdict.error = 0;
    verdict.direction = std::move(proposal.direction);
  } else if (proposal.assessment) {
    verdict = judge_optimum(*proposal.assessment, proposal, tol);
  } else {
    verdict = judge_optimum(assess(Terms(problem), nullptr, proposal.point), proposal, tol);
  }
  verdict.message.insert(0, reason_for(verdict.status));
  verdict.remark = std::move(proposal.remark);
  verdict.point = std::move(proposal.point);
  verdict.point.S = {};
  return verdict;
}

Proposal as_proposal(Verdict verdict) {
  Proposal proposal;
  if (verdict.status == Status::kInfeasible) proposal.claim = Claim::kInfeasible;
  if (verdict.status == Status::kUnbounded) proposal.claim = Claim::kUnbounded;
  if (verdict.is_halted()) proposal.halt = verdict.status;
  proposal.point = std::move(verdict.point);
  proposal.direction = std::move(verdict.direction);
  proposal.reduced_error = verdict.error;
  proposal.unsettled = verdict.unsettled;
  proposal.remark = std::move(verdict.remark);
  return proposal;
}

Proposal restored(const Reduction& reduction, Verdict verdict) {
  Proposal proposal = as_proposal(std::move(verdict));
  Point& point = proposal.point;
  if (proposal.claim == Claim::kUnbounded) {
    Point ray = reduction.restore_ray({proposal.direction, point.y, point.Z});
    proposal.direction = std::exchange(ray.x, reduction.restore(point).x);
    point = std::move(ray);
  } else {
    point =
        proposal.claim == Claim::kOptimum ? reduction.restore(point) : reduction.restore_ray(point);
  }
  return proposal;
}

}  // namespace maxdet
