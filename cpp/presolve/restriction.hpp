// Blocks and problems in some of the variables, with the others held at zero.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

// `position` takes each variable to its new number, in the same order, or to -1. The block must not
// be an image. Vectors that lose all their variables are dropped, and so are inequalities that then
// hold trivially; `kept` gets the rows that are not.
BlockData restricted(const BlockData& block, const Indices& position, Indices& kept);

class Restriction {
 public:
  // `variables` must rise. `position` is workspace, one for each variable and all -1.
  Restriction(const Problem& whole, Indices variables, Indices& position);

  const Problem& problem() const { return problem_; }
  const Indices& variables() const { return variables_; }

  // These set what was left out to zero.
  void raise_variables(const Vector& x, Vector& whole_x) const;
  void raise_duals(const Vector& Z, Vector& whole_Z) const;
  Vector raise_multipliers(const Vector& y) const;

  Point lower(const Point& whole) const;

 private:
  template <class Visit>
  void for_each_entry(const Visit& visit) const;

  const Problem& whole_;
  Problem problem_;
  Indices variables_, equalities_;
  std::vector<Indices> kept_;
};

}  // namespace maxdet
