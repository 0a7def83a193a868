#include <algorithm>

#include "cones/registry.hpp"
#include "presolve/reduction.hpp"

namespace maxdet {
namespace {

constexpr Index kMinArrowOrder = 4;

// The first of the rows other than the hub.
Index first_spoke(Index hub) { return hub == 0 ? 1 : 0; }

bool is_arrow(const Block& block, Index hub) {
  const Index spokes = block.degree - 1, first = first_spoke(hub);
  const Entries& entries = std::get<MatrixMap>(block.map).entries;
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
  const ConstMatrixView constant(block.constant.data(), block.degree, block.degree);
  return constant.block(first, first, spokes, spokes) ==
         constant(first, first) * Matrix::Identity(spokes, spokes);
}

Index hub_of(const Block& block) {
  const auto* map = block.stored_as<MatrixMap>();
  if (block.cone != &semidefinite_cone() || block.in_G()) return -1;
  if (!map || map->order < kMinArrowOrder || !map->has_only_entries()) return -1;
  for (const Index hub : {Index{0}, block.degree - 1}) {
    if (is_arrow(block, hub)) return hub;
  }
  return -1;
}

Block as_cone(const Block& block, Index hub) {
  const Index first = first_spoke(hub), size = block.degree + 1;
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
  for (Index p = 0; p < block.degree; ++p)
    spread(p, hub, block.constant[hub * block.degree + p], put_constant);

  std::vector<std::vector<std::pair<int, double>>> terms(size);
  const Entries& entries = std::get<MatrixMap>(block.map).entries;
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
  return make_block(second_order_cone(), Partition(1, size), std::move(constant), rows.finish());
}

class Arrows final : public Reduction {
 public:
  Arrows(const Problem& original, std::vector<Index> hubs)
      : original_(original), hubs_(std::move(hubs)) {
    problem.c = original.c;
    problem.A = original.A;
    problem.b = original.b;
    problem.offset = original.offset;
    for (Index j = 0; j < length(hubs_); ++j) {
      problem.add(hubs_[j] < 0 ? original.blocks[j] : as_cone(original.blocks[j], hubs_[j]));
    }
  }

  // A dual pairs with an arrow as alpha a + beta t + w'u, so it is (alpha + beta, alpha - beta, w).
  Point reduce(const Point& original) const override {
    Point reduced = with_variables_of(original, problem.size);
    for (Index j = 0; j < length(hubs_); ++j) {
      const Block& block = original_.blocks[j];
      auto z = problem.blocks[j].part(reduced.Z);
      const Index hub = hubs_[j], order = block.degree;
      if (hub < 0) {
        z = block.part(original.Z);
        continue;
      }
      const ConstMatrixView dual(original.Z.data() + block.offset, order, order);
      z[0] = dual.trace();
      z[1] = z[0] - 2 * dual(hub, hub);
      z.tail(order - 1) = 2 * dual.col(hub).segment(first_spoke(hub), order - 1);
    }
    return reduced;
  }

  // The matrix of rank one through (w / 2, beta), with what is left of alpha along the diagonal.
  Point restore(const Point& reduced) const override {
    Point original = with_variables_of(reduced, original_.size);
    for (Index j = 0; j < length(hubs_); ++j) {
      const Block& block = original_.blocks[j];
      const auto z = problem.blocks[j].part(reduced.Z);
      const Index hub = hubs_[j], order = block.degree, first = first_spoke(hub);
      if (hub < 0) {
        block.part(original.Z) = z;
        continue;
      }
      MatrixView dual(original.Z.data() + block.offset, order, order);
      Vector column(order);
      column.segment(first, order - 1) = z.tail(order - 1) / 2;
      const double beta = column[hub] = (z[0] - z[1]) / 2;
      for (Index q = 0; q < order; ++q) dual.col(q) = column * (beta > 0 ? column[q] / beta : 0);
      dual.diagonal().segment(first, order - 1).array() += (z[0] - dual.trace()) / (order - 1);
    }
    return original;
  }

  const char* name() const override { return "arrows"; }

 private:
  static Point with_variables_of(const Point& other, Index size) {
    Point point;
    point.x = other.x;
    point.y = other.y;
    point.Z.resize(size);
    return point;
  }

  const Problem& original_;
  const std::vector<Index> hubs_;  // for each block, the row of t: the first, the last, or -1
};

}  // namespace

std::unique_ptr<Reduction> arrows_as_cones(const Problem& original) {
  std::vector<Index> hubs(original.blocks.size());
  std::transform(original.blocks.begin(), original.blocks.end(), hubs.begin(), hub_of);
  if (std::all_of(hubs.begin(), hubs.end(), [](Index hub) { return hub < 0; })) return nullptr;
  return std::make_unique<Arrows>(original, std::move(hubs));
}

}  // namespace maxdet
