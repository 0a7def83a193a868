// A box of counts, and what a linear bound on the value says of it.
#pragma once

#include "exact/experiment.hpp"

namespace maxdet::exact {

// value(n) <= constant + gains' n, for all counts of a node that meet the side constraints.
//
// For any Z >= 0, value(M) <= <Z, M> / polar(Z), and any multiples of the side constraints may be
// added. So a cut holds however roughly a relaxation was solved: proofs rest on cuts alone.
struct Cut {
  double constant = kInfinity;
  Vector gains;
};

struct Node {
  Indices candidates;  // the others have no runs
  Vector lower, upper;
  Vector weights, multipliers;  // of the last relaxation; the second are those of log value
  double bound = kInfinity;

  Index size() const { return lower.size(); }
  double bytes() const { return sizeof(Node) + sizeof(double) * (4 * size() + multipliers.size()); }

  // Adds -y'(usage' n - limits), which no feasible n makes negative. y has the limit's sign.
  void add_constraints(const Experiment& experiment, const Vector& y, Cut& cut) const;

  // The counts at which a cut is largest, its value there, and the gain of the last run to be
  // given.
  struct Vertex {
    Vector counts;
    double height = 0, threshold = 0;
  };
  Vertex highest(const Cut& cut, double runs) const;

  // Excludes the counts at which the cut is below `cutoff`.
  void tighten(const Cut& cut, double runs, double cutoff);
  // Makes the box no larger than the sum allows, drops the candidates that can have no runs, and
  // moves the weights inside. Returns false if the box is empty.
  bool normalize(double runs);
  bool is_point() const { return lower == upper; }
};

}  // namespace maxdet::exact
