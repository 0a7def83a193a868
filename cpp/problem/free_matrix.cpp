#include "problem/free_matrix.hpp"

#include <algorithm>

namespace maxdet {
namespace {

const MatrixMap* with_entries_alone(const Block& block) {
  const auto* map = block.stored_as<MatrixMap>();
  return map && map->stack.empty() && map->mixing.count == 0 ? map : nullptr;
}

bool is_real_form(ConstMatrixView A) {
  const Index rows = A.rows() / 2, columns = A.cols() / 2;
  return A.rows() % 2 == 0 &&
         A.topLeftCorner(rows, columns) == A.bottomRightCorner(rows, columns) &&
         A.topRightCorner(rows, columns) == -A.bottomLeftCorner(rows, columns);
}

}  // namespace

bool FreeMatrix::is_plain() const {
  return block->stored_as<MatrixMap>()->frame.empty() &&
         (view(block->constant).array() == 0).all() && (view(entries.value).array() == 1).all();
}

std::optional<FreeMatrix> as_free_matrix(const Problem& problem, const Block& block) {
  const MatrixMap* map = with_entries_alone(block);
  if (!map || map->entries.size() != triangle(map->inner_order())) return std::nullopt;
  const Entries& entries = map->entries;
  const Index order = map->inner_order();
  FreeMatrix matrix{&block, order, entries, Indices(problem.variables(), -1)};
  std::vector<bool> is_taken(order * order);
  for (int at = 0; at < entries.size(); ++at) {
    const Index place = entries.row[at] + entries.column[at] * order;
    if (is_taken[place] || matrix.entry_of[entries.variable[at]] >= 0) return std::nullopt;
    is_taken[place] = true;
    matrix.entry_of[entries.variable[at]] = at;
  }
  return matrix;
}

// A real part is at (p, q) and (p + n, q + n), and an imaginary one at (p + n, q) and (q + n, p).
std::optional<FreeMatrix> as_free_hermitian(const Problem& problem, const Block& block) {
  const MatrixMap* map = with_entries_alone(block);
  if (!map) return std::nullopt;
  const Entries& entries = map->entries;
  const Index order = map->inner_order(), n = order / 2;
  if (order % 2 == 1 || entries.size() != 2 * n * n) return std::nullopt;
  if (!is_real_form({block.constant.data(), map->order, map->order})) return std::nullopt;
  if (!map->frame.empty() && !is_real_form(map->frame_columns())) return std::nullopt;
  FreeMatrix matrix{&block, order, entries, Indices(problem.variables(), -1), 2};
  std::vector<bool> is_taken(order * order);
  for (int at = 0; at < entries.size(); at += 2) {
    const int i = entries.variable[at], p = entries.row[at], q = entries.column[at];
    const bool is_real = p < n;
    const bool is_paired = entries.variable[at + 1] == i &&
                           entries.row[at + 1] == n + (is_real ? p : q) &&
                           entries.column[at + 1] == (is_real ? q + n : p - n) &&
                           entries.value[at + 1] == (is_real ? 1 : -1) * entries.value[at];
    if (!is_paired || (!is_real && p - n <= q) || is_taken[p + q * order]) return std::nullopt;
    if (matrix.entry_of[i] >= 0) return std::nullopt;
    is_taken[p + q * order] = true;
    matrix.entry_of[i] = at;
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
