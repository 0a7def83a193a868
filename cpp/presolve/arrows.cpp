#include "presolve/arrows.hpp"

namespace maxdet {
namespace {

constexpr Index kLeastArrowOrder = 4;

// The first of the rows other than the hub.
Index first_spoke(Index hub) { return hub == 0 ? 1 : 0; }

bool is_arrow(const BlockData& block, Index hub) {
  const Index spokes = block.order - 1, first = first_spoke(hub);
  const Entries& entries = block.entries;
  Index count = 0;
  double value = 0;
  for (Index at = 0; at < entries.size(); ++at) {
    if (entries.row[at] != hub && entries.column[at] != hub) {
      if (entries.row[at] != entries.column[at]) return false;
      if (count++ > 0 && entries.value[at] != value) return false;
      value = entries.value[at];
    }
    if (at + 1 < entries.size() && entries.variable[at + 1] == entries.variable[at]) continue;
    if (count != 0 && count != spokes) return false;
    count = 0;
  }
  const ConstMatrixView constant(block.constant.data(), block.order, block.order);
  return constant.block(first, first, spokes, spokes) ==
         constant(first, first) * Matrix::Identity(spokes, spokes);
}

Index hub_of(const BlockData& block) {
  if (!block.is_matrix() || block.in_G() || block.order < kLeastArrowOrder) return -1;
  if (!block.stack.empty() || block.rows.count > 0) return -1;
  for (const Index hub : {Index{0}, block.order - 1}) {
    if (is_arrow(block, hub)) return hub;
  }
  return -1;
}

BlockData as_cone(const BlockData& block, Index hub) {
  const Index first = first_spoke(hub), size = block.order + 1;
  // Calls put(row of the cone, value) for an entry of the matrix.
  const auto spread = [&](Index p, Index q, double value, const auto& put) {
    if (p != q) return put(2 + (p == hub ? q : p) - first, value);
    if (p != hub && p != first) return;
    put(0, value / 2);
    put(1, p == hub ? -value / 2 : value / 2);
  };
  std::vector<double> constant(size);
  const auto put_constant = [&](Index row, double value) { constant[row] += value; };
  spread(first, first, block.constant[first * size], put_constant);
  for (Index p = 0; p < block.order; ++p)
    spread(p, hub, block.constant[hub * block.order + p], put_constant);

  std::vector<std::vector<std::pair<int, double>>> terms(size);
  const Entries& entries = block.entries;
  for (Index at = 0; at < entries.size(); ++at) {
    spread(entries.row[at], entries.column[at], entries.value[at], [&](Index row, double value) {
      const int variable = entries.variable[at];
      if (terms[row].empty() || terms[row].back().first != variable)
        terms[row].emplace_back(variable, 0);
      terms[row].back().second += value;
    });
  }
  RowsBuilder rows;
  for (const auto& row : terms) {
    for (const auto& [variable, value] : row) rows.add(variable, value);
    rows.end_row();
  }
  BlockData cone;
  cone.kind = Kind::kSecondOrder;
  cone.order = size;
  cone.constant = std::move(constant);
  cone.rows = rows.finish();
  cone.indices = Indices{static_cast<int>(size)};
  return cone;
}

}  // namespace

Arrows::Arrows(const Problem& original) : original_(original) {
  for (const BlockData& block : original.blocks) hubs_.push_back(hub_of(block));
  if (std::all_of(hubs_.begin(), hubs_.end(), [](Index hub) { return hub < 0; })) return;
  problem_.c = original.c;
  problem_.A = original.A;
  problem_.b = original.b;
  for (Index j = 0; j < length(hubs_); ++j) {
    problem_.add(hubs_[j] < 0 ? original.blocks[j] : as_cone(original.blocks[j], hubs_[j]));
  }
}

// A dual pairs with an arrow as alpha a + beta t + w'u, and so is (alpha + beta, alpha - beta, w).
Vector Arrows::lower(const Vector& Z) const {
  Vector lowered(problem_.size);
  for (Index j = 0; j < length(hubs_); ++j) {
    const BlockData& block = original_.blocks[j];
    auto z = problem_.blocks[j].part(lowered);
    const Index hub = hubs_[j];
    if (hub < 0) {
      z = block.part(Z);
      continue;
    }
    const ConstMatrixView dual = block.matrix(Z.data());
    z[0] = dual.trace();
    z[1] = z[0] - 2 * dual(hub, hub);
    z.tail(block.order - 1) = 2 * dual.col(hub).segment(first_spoke(hub), block.order - 1);
  }
  return lowered;
}

// The matrix of rank one through (w / 2, beta), with what is left of alpha along the diagonal.
Vector Arrows::raise(const Vector& Z) const {
  Vector raised(original_.size);
  for (Index j = 0; j < length(hubs_); ++j) {
    const BlockData& block = original_.blocks[j];
    const auto z = problem_.blocks[j].part(Z);
    const Index hub = hubs_[j], first = first_spoke(hub), spokes = block.order - 1;
    if (hub < 0) {
      block.part(raised) = z;
      continue;
    }
    MatrixView dual = block.matrix(raised.data());
    Vector column(block.order);
    column.segment(first, spokes) = z.tail(spokes) / 2;
    const double beta = column[hub] = (z[0] - z[1]) / 2;
    for (Index q = 0; q < block.order; ++q)
      dual.col(q) = column * (beta > 0 ? column[q] / beta : 0);
    dual.diagonal().segment(first, spokes).array() += (z[0] - dual.trace()) / spokes;
  }
  return raised;
}

}  // namespace maxdet
