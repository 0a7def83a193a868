// Recognises a block that is a matrix variable.
#pragma once

#include <optional>

#include "problem/problem.hpp"

namespace maxdet {

// A block whose every entry has one variable of its own: its `entries` pair them off. If it has a
// frame, this is true of the matrix within that.
struct FreeMatrix {
  const Block* block;
  Index order;
  Entries entries;
  Indices entry_of;  // for each variable of the problem, its place in `entries`, or -1
  // Two for the real form [Re -Im; Im Re] of a Hermitian variable, in which each variable has two
  // entries, and `entry_of` gives the first.
  int copies = 1;

  // Whether the block is X itself, with no constant, factors or frame.
  bool is_plain() const;
  // The block's part of a flat vector.
  MatrixView part(Vector& flat) const { return {flat.data() + block->offset, order, order}; }
};

std::optional<FreeMatrix> as_free_matrix(const Problem& problem, const Block& block);
// The same, for a Hermitian variable. The block's constant and frame must have that form too.
std::optional<FreeMatrix> as_free_hermitian(const Problem& problem, const Block& block);
// The real one, if G is that one block and it is plain.
std::optional<FreeMatrix> plain_matrix_of_G(const Problem& problem);

}  // namespace maxdet
