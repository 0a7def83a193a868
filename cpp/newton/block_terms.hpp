// The terms of H that are not those of single rows, as the sparse solvers take them apart.
#pragma once

#include "cones/scaling.hpp"

namespace maxdet {

// The term of a block, or of one of its constraints.
struct BlockTerm {
  const Scaling* scaling;
  Index constraint, start;  // -1 for the whole block
  Array<int> support;

  void add_schur(Schur& schur) const {
    constraint < 0 ? scaling->add_schur(schur)
                   : scaling->add_constraint_schur(constraint, start, support, schur);
  }
};

inline BlockTerm whole_term(const Scaling& scaling) { return {&scaling, -1, -1, scaling.support}; }

// One for each constraint of a block that is stored by rows; otherwise the whole.
inline std::vector<BlockTerm> finest_terms(const Scaling& scaling) {
  const Rows* rows = scaling.block.stored_as<Rows>();
  if (!rows || scaling.block.constraints() <= 1) return {whole_term(scaling)};
  std::vector<BlockTerm> terms;
  scaling.block.for_each_constraint([&](Index constraint, Index start, Index size) {
    terms.push_back({&scaling, constraint, start, rows->support(start, size)});
  });
  return terms;
}

}  // namespace maxdet
