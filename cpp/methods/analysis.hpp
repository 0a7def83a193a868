// What the general methods keep from one solve for the next.
#pragma once

#include "newton/kkt_solver.hpp"
#include "termination/equilibration.hpp"

namespace maxdet {

class Analysis {
 public:
  // A copy of the problem that outlives the solve. `kkt` goes, unless the maps are the last one's.
  const Problem& hold(const Problem& problem);

  void keep(const Equilibration& units);
  // Gives fresh units the sizes that were measured for the kept ones, if the two are alike.
  bool recall_sizes(Equilibration& fresh) const;

  // The linear solver, with its orderings, its dependences and its arrays. A solve takes it, and
  // gives it back if all goes well.
  std::unique_ptr<KktSolver> kkt;

 private:
  Problem problem_;
  std::optional<Equilibration> units_;  // without the identities
};

}  // namespace maxdet
