#include "methods/splitting/projector.hpp"

#include <numeric>

#include "cones/product_cone.hpp"
#include "cones/registry.hpp"
#include "linalg/elementwise.hpp"

namespace maxdet {
namespace {

// One row for each entry of the lower triangle that has a coefficient.
Rows rows_of_entries(const MatrixMap& map, Index offset, Indices& places) {
  const Entries& entries = map.entries;
  const auto place_of = [&](int at) { return entries.row[at] + entries.column[at] * map.order; };
  Indices order(entries.size());
  std::iota(order.begin(), order.end(), 0);
  const auto is_before = [&](int a, int b) {
    return std::pair(place_of(a), a) < std::pair(place_of(b), b);
  };
  if (!std::is_sorted(order.begin(), order.end(), is_before)) {
    std::sort(order.begin(), order.end(), is_before);
  }
  RowsBuilder rows;
  for (Index k = 0; k < length(order); ++k) {
    const int at = order[k];
    const double copies = entries.row[at] == entries.column[at] ? 1 : 2;
    rows.add(entries.variable[at], std::sqrt(copies) * entries.value[at]);
    if (k + 1 < length(order) && place_of(order[k + 1]) == place_of(at)) continue;
    rows.end_row();
    places.push_back(static_cast<int>(offset + place_of(at)));
  }
  return rows.finish();
}

Problem by_entries(const Problem& problem, std::vector<Indices>& places) {
  Problem split;
  split.c = problem.c;
  split.A = problem.A;
  split.b = problem.b;
  for (const Block& block : problem.blocks) {
    Indices& own = places.emplace_back();
    const auto* matrix = block.stored_as<MatrixMap>();
    if (const auto* rows = block.stored_as<Rows>()) {
      own.resize(block.size());
      std::iota(own.begin(), own.end(), block.offset);
      split.add(linear_block(block.constant, *rows));
    } else if (matrix && matrix->has_only_entries() && matrix->entries.size() > 0) {
      Rows entries = rows_of_entries(*matrix, block.offset, own);
      split.add(linear_block(std::vector<double>(own.size()), std::move(entries)));
    } else {
      split.add(block);
    }
  }
  return split;
}

}  // namespace

Projector::Projector(const Problem& problem, double memory_limit)
    : problem_(problem),
      by_entries_(by_entries(problem, places_)),
      kkt_(by_entries_, {ScalingChoice::kSymmetric, memory_limit}),
      dx_(problem.variables()),
      dy_(problem.equalities()) {}

// At S = E and Z = E^-1, for the identity E in these units, every scaling divides by units^2.
void Projector::factor(const Vector& units) {
  Point identity;
  identity.S.setZero(by_entries_.size);
  identity.Z.setZero(by_entries_.size);
  for (Index j = 0; j < length(places_); ++j) {
    const Block& block = by_entries_.blocks[j];
    for_each_row(block, [&](Index, Index, Index at) {
      const Index within = at - block.offset;
      const Index place =
          places_[j].empty() ? problem_.blocks[j].offset + within : places_[j][within];
      identity.S[at] = units[place];
      identity.Z[at] = 1 / units[place];
    });
  }
  kkt_.factor_first(identity);
}

// It solves for the change, so that an inexact solver slows the method but leaves no error.
void Projector::project(const Vector& units, const Vector& target, Point& point, Vector& values) {
  Scratch scratch;
  VectorView flat = scratch.vector(problem_.size);
  assign(flat, (target - values).cwiseQuotient(units));
  problem_.add_adjoint(flat, point.y, dx_ = -view(problem_.c));
  problem_.A.add_linear(point.x, dy_ = -view(problem_.b));
  dy_ = -dy_;
  kkt_.solve_reduced(dx_, dy_);
  point.x += dx_;
  point.y += dy_;
  problem_.evaluate(point.x, flat);
  assign(values, flat.cwiseQuotient(units));
}

}  // namespace maxdet
