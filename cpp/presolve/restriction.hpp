// A problem in some of its variables, with the others held at zero.
#pragma once

#include "presolve/reduction.hpp"

namespace maxdet {

// `position` takes each variable to its new number, in the same order, or to -1. Vectors that lose
// all their variables are dropped.
MatrixMap restricted(const MatrixMap& map, const Indices& position);

// Unlike the other reductions it is a guess, which the working set makes and then checks: `restore`
// leaves the duals of the dropped inequalities at zero. No block may be an `ImageMap`.
class Restriction final : public Reduction {
 public:
  // `variables` must rise. `position` is workspace, one for each variable and all -1.
  Restriction(const Problem& whole, Indices variables, Indices& position);

  Point reduce(const Point& whole) const override;
  Point restore(const Point& part) const override;
  const char* name() const override { return "working set"; }

  const Indices& variables() const { return variables_; }
  // The two halves of `restore`, into memory that the caller may have used before.
  void restore_variables(const Vector& x, Vector& whole_x) const;
  void restore_duals(const Point& part, Point& whole) const;

 private:
  template <class Visit>
  void for_each_entry(const Visit& visit) const;

  const Problem& whole_;
  Indices variables_, equalities_;
  std::vector<Indices> kept_;  // the rows of each block that is stored by rows
};

}  // namespace maxdet
