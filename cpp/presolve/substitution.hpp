// A problem in new variables, of which each old one is a multiple plus a constant.
#pragma once

#include "presolve/reduction.hpp"

namespace maxdet {

// x_i = shift_i + factor_i x'_(source_i), or shift_i alone where the source is -1.
struct VariableMap {
  explicit VariableMap(Index size);  // the identity

  Indices source;
  Vector factor, shift;
  Index count;  // of the new variables
};

// The matrix of an `ImageMap` must keep its variables as they are, but for their numbers.
class Substitution final : public Reduction {
 public:
  // The equality that gave a variable its value. A variable comes after the one that it is tied to.
  struct Link {
    int variable, equality;
  };

  Substitution(const Problem& original, VariableMap map, std::vector<Link> links, const char* name);

  Point reduce(const Point& original) const override;
  Point restore(const Point& reduced) const override { return lifted(reduced, 1); }
  Point restore_ray(const Point& reduced) const override { return lifted(reduced, 0); }
  const char* name() const override { return name_; }

 private:
  Block substituted(Block block);
  // With the shifts and the costs times `affine`.
  Point lifted(const Point& reduced, double affine) const;

  const Problem& original_;
  const VariableMap map_;
  const std::vector<Link> links_;
  const char* name_;
  Indices equalities_;  // those that remain
  Indices settled_;     // the places of inequalities that have no variable left, and hold
};

}  // namespace maxdet
