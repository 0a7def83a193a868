#include "problem/free_matrix.hpp"

#include <algorithm>

namespace maxdet {

bool FreeMatrix::is_plain() const {
  return (view(block->constant).array() == 0).all() && (view(entries.value).array() == 1).all();
}

std::optional<FreeMatrix> as_free_matrix(const Problem& problem, const Block& block) {
  const auto* map = block.stored_as<MatrixMap>();
  if (!map || !map->has_only_entries() || map->entries.size() != map->dimension()) {
    return std::nullopt;
  }
  const Entries& entries = map->entries;
  FreeMatrix matrix{&block, map->order, entries, Indices(problem.variables(), -1)};
  std::vector<bool> is_taken(block.size());
  for (int at = 0; at < entries.size(); ++at) {
    const Index place = entries.row[at] * map->order + entries.column[at];
    if (is_taken[place] || matrix.entry_of[entries.variable[at]] >= 0) return std::nullopt;
    is_taken[place] = true;
    matrix.entry_of[entries.variable[at]] = at;
  }
  return matrix;
}

std::optional<FreeMatrix> plain_matrix_of_G(const Problem& problem) {
  const auto in_G = [](const Block& block) { return block.in_G(); };
  if (std::count_if(problem.blocks.begin(), problem.blocks.end(), in_G) != 1) return std::nullopt;
  std::optional<FreeMatrix> matrix =
      as_free_matrix(problem, *std::find_if(problem.blocks.begin(), problem.blocks.end(), in_G));
  return matrix && matrix->is_plain() ? matrix : std::nullopt;
}

}  // namespace maxdet
