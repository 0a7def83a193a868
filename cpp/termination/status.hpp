// The one place that decides a status. A method only proposes.
#pragma once

#include <optional>
#include <string>

#include "presolve/reduction.hpp"
#include "termination/assessment.hpp"

namespace maxdet {

enum class Status {
  kOptimal,
  kNearOptimal,
  kInfeasible,
  kUnbounded,
  kIterationLimit,
  kTimeLimit,
  kStopped,
  kStalled,
};

inline constexpr double kNearTolerance = 1e-5;

// What a method offers for a problem.
struct Proposal {
  enum class Claim {
    kOptimum,
    kInfeasible,  // y and Z are the certificate
    kUnbounded,   // x is feasible, and `direction` is the certificate
  };

  Point point;  // S is not read
  Claim claim = Claim::kOptimum;
  Vector direction;
  std::optional<Status> halt;  // the limit that ended the method, if one did
  // What `assess` gave for this very point and problem, if the method has had to ask.
  std::optional<Assessment> assessment;
  // The error that the point had in a reduced problem. It can only lower the status.
  double reduced_error = 0;
  double unsettled = 0;  // `Settling::worst`, where the method does not rule that out by itself
  std::string remark;    // for the message
};

inline Proposal propose_optimum(Point point, std::optional<Status> halt = {}) {
  Proposal proposal;
  proposal.point = std::move(point);
  proposal.halt = halt;
  return proposal;
}

struct Verdict {
  Status status = Status::kStalled;
  std::string message, remark;
  double objective = kInfinity, dual_objective = -kInfinity;
  double error = kInfinity, unsettled = 0;
  Point point;  // without S
  Vector direction;

  bool is_halted() const {
    return status == Status::kIterationLimit || status == Status::kTimeLimit ||
           status == Status::kStopped;
  }
  bool is_certificate() const {
    return status == Status::kInfeasible || status == Status::kUnbounded;
  }
  // Whether there is no reason, or no time, to try another method.
  bool is_final() const { return status == Status::kOptimal || is_certificate() || is_halted(); }
};

// The status that a proposal deserves, on the whole of this problem.
Verdict check_termination(const Problem& problem, Proposal proposal, double tol);

// A reduced problem's verdict, for its reduction to restore and the whole problem to judge.
Proposal as_proposal(Verdict verdict);
// The same, restored.
Proposal restored(const Reduction& reduction, Verdict verdict);

}  // namespace maxdet
