// Both relaxations of an exact design's node, against each other and against all of its counts.
#include <numeric>

#include "check.hpp"
#include "exact/ascent.hpp"
#include "exact/relaxation.hpp"
#include "exact/tree.hpp"
#include "samples.hpp"

namespace maxdet::testing {
namespace {

using exact::Criterion;
using exact::Experiment;

// The first candidate has two vectors. The side constraints are a budget, and two runs for the
// first four candidates.
Experiment sample_experiment(Criterion criterion, Index contrasts, bool has_constraints) {
  constexpr int kSize = 9, kOrder = 4, kRuns = 6;
  Samples samples;
  const Matrix V = samples.normal(kOrder, kSize + 1) / std::sqrt(kRuns);
  Indices starts(kSize + 1);
  std::iota(starts.begin() + 1, starts.end(), 2);
  Experiment experiment;
  experiment.criterion = criterion;
  experiment.vectors = copy_of(V.reshaped());
  experiment.starts = std::move(starts);
  experiment.prior = samples.normal(kOrder, 1) / 4;
  experiment.K = Matrix::Identity(kOrder, kOrder).rightCols(contrasts);
  if (criterion != Criterion::kD) experiment.K += samples.normal(kOrder, contrasts) / 4;
  experiment.runs = kRuns;
  experiment.lower = Vector::Unit(kSize, 2);
  experiment.upper = Vector::Constant(kSize, 2);
  if (!has_constraints) return experiment;
  RowsBuilder usage;
  for (int i = 0; i < kSize; ++i) {
    usage.add(0, i / (kSize - 1.0));
    usage.add(1, i < 4);
    usage.end_row();
  }
  experiment.usage = usage.finish();
  experiment.least = Vector{{-kInfinity, 2 - 1e-13}};
  experiment.most = Vector{{2.9, 2 + 1e-13}};
  return experiment;
}

exact::Node root_of(const Experiment& experiment) {
  exact::Node node{Indices(experiment.candidates()), experiment.lower, experiment.upper,
                   Vector::Ones(experiment.candidates()), Vector::Zero(experiment.constraints())};
  std::iota(node.candidates.begin(), node.candidates.end(), 0);
  node.normalize(experiment.runs);
  return node;
}

// Checks that the cuts are above every value, and returns the best of those.
double best_by_enumeration(const Experiment& experiment, const std::vector<exact::Cut>& cuts,
                           const std::string& name) {
  const Indices all = root_of(experiment).candidates;
  double best = 0;
  Vector n = experiment.lower;
  for (Index at = 0; at < n.size();) {
    if (n.sum() == experiment.runs && experiment.violation(experiment.activity(all, n)) == 0) {
      const double value = experiment.value(all, n);
      best = std::max(best, value);
      for (const exact::Cut& cut : cuts) {
        check_small(value - cut.constant - cut.gains.dot(n), 1e-12, name + ": a cut");
      }
    }
    for (at = 0; at < n.size() && ++n[at] > experiment.upper[at]; ++at) {
      n[at] = experiment.lower[at];
    }
  }
  return best;
}

void check_relaxations(const Experiment& experiment, const std::string& name) {
  exact::Effort effort(kInfinity, [] {});
  std::vector<exact::Cut> cuts(3);
  exact::Node solved = root_of(experiment), above = solved, below = solved;
  for (int pass = 0; pass < 2; ++pass) {  // a cutoff at the bound asks for the tightest tolerance
    exact::solve_relaxation(experiment, solved, pass ? solved.bound : 0, {}, effort, cuts[0]);
  }
  const double optimum = experiment.value(solved.candidates, solved.weights);
  check_small(std::abs(solved.bound / optimum - 1), 1e-6, name + ": the Solver's gap");

  exact::Ascent ascent(experiment, effort);
  check(ascent.solve(above, 1.02 * optimum, cuts[1]), name + ": the ascent gave up above");
  check(ascent.solve(below, 0.98 * optimum, cuts[2]), name + ": the ascent gave up below");
  check(above.bound <= 1.02 * optimum && below.bound >= optimum, name + ": the ascent's bounds");

  const double best = best_by_enumeration(experiment, cuts, name);
  const exact::Outcome outcome = exact::best_counts(experiment, solved.weights, 0, {}, {});
  check(outcome.is_proved, name + ": the proof");
  check_small(1 - experiment.value(solved.candidates, outcome.counts) / best, exact::kGap, name);
}

const Test kRelaxations("both relaxations of an exact design give tight cuts that hold", [] {
  for (const Criterion criterion : {Criterion::kD, Criterion::kA, Criterion::kE}) {
    for (const Index contrasts : {1, 2, 4}) {
      for (const bool has_constraints : {false, true}) {
        const std::string name = "DAE"[static_cast<int>(criterion)] + std::to_string(contrasts) +
                                 (has_constraints ? " with constraints" : "");
        check_relaxations(sample_experiment(criterion, contrasts, has_constraints), name);
      }
    }
  }
});

const Test kEmptyNode("a certificate closes a node that the constraints leave empty", [] {
  const Experiment experiment = sample_experiment(Criterion::kD, 4, true);
  exact::Effort effort(kInfinity, [] {});
  exact::Node node = root_of(experiment);
  node.lower[0] = node.lower[1] = 1;
  exact::Cut cut;
  exact::solve_relaxation(experiment, node, 0, {}, effort, cut);
  check(node.bound < 0, "the bound");
});

}  // namespace
}  // namespace maxdet::testing
