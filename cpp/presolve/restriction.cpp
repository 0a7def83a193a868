#include "presolve/restriction.hpp"

#include "cones/registry.hpp"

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

// Inequalities that then hold trivially are dropped; `kept` gets the rows that are not.
Block restricted(Block block, const Indices& position, Indices& kept) {
  if (const auto* map = block.stored_as<MatrixMap>()) {
    block.map = maxdet::restricted(*map, position);
    return block;
  }
  if (auto* map = std::get_if<BorderedMap>(&block.map)) {
    Indices both;
    *map = {restricted_rows(map->border, position, both, [](Index) { return true; }),
            maxdet::restricted(map->matrix, position)};
    return block;
  }
  const bool is_inequalities = block.scalar_rows() && !block.in_G();
  Rows rows = restricted_rows(std::get<Rows>(block.map), position, kept, [&](Index row) {
    return !is_inequalities || block.constant[row] < 0;
  });
  if (is_inequalities) return linear_block(gather(block.constant, kept), std::move(rows));
  block.map = std::move(rows);
  return block;
}

}  // namespace

MatrixMap restricted(const MatrixMap& map, const Indices& position) {
  MatrixMap part;
  part.order = map.order;
  part.frame = map.frame;
  Indices vectors, matrices, variables;
  part.mixing = restricted_rows(map.mixing, position, vectors, [](Index) { return false; });
  part.vectors = gather(map.vectors, vectors, map.order);
  for (int k = 0; k < map.stack_variables.size(); ++k) {
    if (position[map.stack_variables[k]] < 0) continue;
    matrices.push_back(k);
    variables.push_back(position[map.stack_variables[k]]);
  }
  part.stack = gather(map.stack, matrices, map.dimension());
  part.stack_variables = std::move(variables);
  EntriesBuilder entries;
  const Entries& own = map.entries;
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
  problem.c = gather(whole.c, variables_);
  problem.offset = whole.offset;
  for (Index j = 0; j < length(kept_); ++j) {
    problem.add(restricted(whole.blocks[j], position, kept_[j]));
  }
  problem.A =
      restricted_rows(whole.A, position, equalities_, [&](Index row) { return whole.b[row] != 0; });
  problem.b = gather(whole.b, equalities_);
  for (const int i : variables_) position[i] = -1;
}

// Calls visit(here, there) with each entry's places in the two flat vectors.
template <class Visit>
void Restriction::for_each_entry(const Visit& visit) const {
  for (Index j = 0; j < length(kept_); ++j) {
    const Block& block = problem.blocks[j];
    for (Index i = 0; i < block.size(); ++i) {
      visit(block.offset + i, whole_.blocks[j].offset + (kept_[j].empty() ? i : kept_[j][i]));
    }
  }
}

void Restriction::restore_variables(const Vector& x, Vector& whole_x) const {
  whole_x.setZero(whole_.variables());
  for (Index at = 0; at < x.size(); ++at) whole_x[variables_[at]] = x[at];
}

void Restriction::restore_duals(const Point& part, Point& whole) const {
  whole.Z.setZero(whole_.size);
  for_each_entry([&](Index here, Index there) { whole.Z[there] = part.Z[here]; });
  whole.y.setZero(whole_.equalities());
  for (Index at = 0; at < part.y.size(); ++at) whole.y[equalities_[at]] = part.y[at];
}

Point Restriction::restore(const Point& part) const {
  Point whole;
  restore_variables(part.x, whole.x);
  restore_duals(part, whole);
  return whole;
}

Point Restriction::reduce(const Point& whole) const {
  Point point(problem);
  for (Index at = 0; at < point.x.size(); ++at) point.x[at] = whole.x[variables_[at]];
  for (Index at = 0; at < point.y.size(); ++at) point.y[at] = whole.y[equalities_[at]];
  for_each_entry([&](Index here, Index there) { point.Z[here] = whole.Z[there]; });
  return point;
}

}  // namespace maxdet
