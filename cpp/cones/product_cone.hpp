// The product of all blocks' cones. All vectors are flat.
#pragma once

#include "cones/cone.hpp"
#include "problem/problem.hpp"

namespace maxdet {

bool is_interior(const Problem& problem, const Vector& S);

// `Cone::relative_spectrum` for all constraints in turn.
bool relative_spectrum(const Problem& problem, ConstVectorRef base, ConstVectorRef direction,
                       VectorRef rates);

// The norm of G W / w - I, with the worst misalignment of each block of F. The gap is only
// quadratic in it.
double centrality(const Problem& problem, const Point& point);

// sum_k tr(S_k Z_k) over the blocks of F.
double complementarity(const Problem& problem, const Vector& S, const Vector& Z);

// `Cone::envelope` for all constraints.
void write_envelope(const Problem& problem, ConstVectorRef flat, VectorRef bounds);

// Z with each dual taken into the cone itself, by `Cone::reflect`. It is Z, or a copy in `scratch`.
ConstVectorView reflected(const Problem& problem, const Vector& Z, Scratch& scratch);

bool has_symmetric_cones(const Problem& problem);

// `Cone::mark_definite` for all blocks.
Vector definite_entries(const Problem& problem);

// Calls visit(start, size, diagonal) for each row (`Cone::rows`) of the constraint at `first`.
template <class Visit>
void for_each_row(const Cone& cone, Index first, Index size, const Visit& visit) {
  const Index border = cone.border(), rows = cone.rows(size) - border;
  const Index each = (size - border) / rows, rest = first + border;
  for (Index at = first; at < rest; ++at) visit(at, Index{1}, at);
  for (Index p = 0; p < rows; ++p) visit(rest + p * each, each, rest + p * (each + 1));
}

// The same for a whole block, with places in a flat vector.
template <class Visit>
void for_each_row(const Block& block, const Visit& visit) {
  block.for_each_constraint([&](Index, Index start, Index size) {
    const Index first = block.offset + start;
    size == 1 ? visit(first, size, first) : for_each_row(*block.cone, first, size, visit);
  });
}

// Gives each row the unit unit_of(start, size, diagonal), and writes those of the entries. It may
// read a constraint's part of `flat`, which is written only afterwards.
template <class UnitOf>
void spread_over_rows(const Block& block, const UnitOf& unit_of, VectorRef flat) {
  block.for_each_constraint([&](Index, Index start, Index size) {
    const Index first = block.offset + start;
    if (size == 1) {
      flat[first] = unit_of(first, size, first);
      return;
    }
    Scratch scratch;
    VectorView units = scratch.vector(block.cone->rows(size));
    Index p = 0;
    for_each_row(*block.cone, first, size, [&](auto... row) { units[p++] = unit_of(row...); });
    block.cone->spread(units, flat.segment(first, size));
  });
}

}  // namespace maxdet
