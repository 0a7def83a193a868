#include "presolve/restriction.hpp"

namespace maxdet {
namespace {

// Keeps a row if it still has a variable, or if is_needed(row).
template <class IsNeeded>
Rows restricted_rows(const Rows& rows, const Indices& position, Indices& kept,
                     const IsNeeded& is_needed) {
  RowsBuilder builder;
  for (int row = 0; row < rows.count; ++row) {
    bool has_variable = false;
    rows.for_each(row, [&](int i, double value) {
      if (position[i] < 0) return;
      builder.add(position[i], value);
      has_variable = true;
    });
    if (!has_variable && !is_needed(row)) continue;
    builder.end_row();
    kept.push_back(row);
  }
  return builder.finish();
}

// Some runs of equal length.
Array<double> picked(const Array<double>& values, const Indices& runs, Index run_length) {
  std::vector<double> chosen;
  chosen.reserve(runs.size() * run_length);
  for (const int run : runs) {
    chosen.insert(chosen.end(), values.data() + run * run_length,
                  values.data() + (run + 1) * run_length);
  }
  return chosen;
}

}  // namespace

BlockData restricted(const BlockData& block, const Indices& position, Indices& kept) {
  BlockData part = block;
  const bool is_inequalities = block.kind == Kind::kDiagonal && !block.in_G();
  part.rows = restricted_rows(block.rows, position, kept, [&](Index row) {
    return is_inequalities ? block.constant[row] < 0 : !block.is_matrix();
  });
  if (is_inequalities) {
    part.constant = picked(block.constant, kept, 1);
    part.order = length(kept);
  }
  if (!block.is_matrix()) return part;

  part.vectors = picked(block.vectors, kept, block.order);
  Indices matrices, variables;
  for (int i = 0; i < block.indices.size(); ++i) {
    if (position[block.indices[i]] < 0) continue;
    matrices.push_back(i);
    variables.push_back(position[block.indices[i]]);
  }
  part.stack = picked(block.stack, matrices, block.dimension());
  part.indices = std::move(variables);
  EntriesBuilder entries;
  const Entries& own = block.entries;
  for (Index at = 0; at < own.size(); ++at) {
    const int variable = position[own.variable[at]];
    if (variable >= 0) entries.add(variable, own.row[at], own.column[at], own.value[at]);
  }
  part.entries = entries.finish();
  return part;
}

Restriction::Restriction(const Problem& whole, Indices variables, Indices& position)
    : whole_(whole), variables_(std::move(variables)), kept_(whole.blocks.size()) {
  for (int at = 0; at < length(variables_); ++at) position[variables_[at]] = at;
  problem_.c = picked(whole.c, variables_, 1);
  for (Index j = 0; j < length(kept_); ++j)
    problem_.add(restricted(whole.blocks[j], position, kept_[j]));
  problem_.A =
      restricted_rows(whole.A, position, equalities_, [&](Index row) { return whole.b[row] != 0; });
  problem_.b = picked(whole.b, equalities_, 1);
  for (const int i : variables_) position[i] = -1;
}

// Calls visit(here, there) with each entry's places in the two flat vectors.
template <class Visit>
void Restriction::for_each_entry(const Visit& visit) const {
  for (Index j = 0; j < length(kept_); ++j) {
    const BlockData& block = problem_.blocks[j];
    for (Index i = 0, size = block.size(); i < size; ++i) {
      visit(block.offset + i, whole_.blocks[j].offset + (block.is_matrix() ? i : kept_[j][i]));
    }
  }
}

void Restriction::raise_variables(const Vector& x, Vector& whole_x) const {
  whole_x.setZero(whole_.variables());
  for (Index at = 0; at < x.size(); ++at) whole_x[variables_[at]] = x[at];
}

void Restriction::raise_duals(const Vector& Z, Vector& whole_Z) const {
  whole_Z.setZero(whole_.size);
  for_each_entry([&](Index here, Index there) { whole_Z[there] = Z[here]; });
}

Vector Restriction::raise_multipliers(const Vector& y) const {
  Vector whole_y = Vector::Zero(whole_.equalities());
  for (Index at = 0; at < y.size(); ++at) whole_y[equalities_[at]] = y[at];
  return whole_y;
}

Point Restriction::lower(const Point& whole) const {
  Point point(problem_);
  for (Index at = 0; at < point.x.size(); ++at) point.x[at] = whole.x[variables_[at]];
  for (Index at = 0; at < point.y.size(); ++at) point.y[at] = whole.y[equalities_[at]];
  for_each_entry([&](Index here, Index there) { point.Z[here] = whole.Z[there]; });
  return point;
}

}  // namespace maxdet
