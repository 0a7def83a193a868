#include "presolve/selection.hpp"

#include "cones/cone.hpp"

namespace maxdet {
namespace {

// Each keeps these constraints, which have these entries.
LinearMap part_of(const Rows& rows, const Indices&, const Indices& entries) {
  return rows.selected(entries);
}

template <class Map>  // of a single constraint
LinearMap part_of(const Map& map, const Indices&, const Indices&) {
  return map;
}

LinearMap part_of(ImageMap map, const Indices& constraints, const Indices&) {
  map.heads = map.heads.selected(constraints);
  map.vectors = gather(map.vectors, constraints, map.width);
  return map;
}

}  // namespace

Selection::Selection(const Problem& whole, const Marks& is_kept) : whole_(whole) {
  problem.c = whole.c;
  problem.offset = whole.offset;
  for (const Block& block : whole.blocks) {
    const auto first = is_kept.begin() + block.first_constraint;
    if (std::find(first, first + block.constraints(), false) == first + block.constraints()) {
      runs_.push_back({problem.size, block.offset, block.size()});
      problem.add(block);
      continue;
    }
    Indices constraints, sizes, entries;
    block.for_each_constraint([&](Index i, Index start, Index size) {
      if (!first[i]) return;
      runs_.push_back({problem.size + length(entries), block.offset + start, size});
      constraints.push_back(static_cast<int>(i));
      sizes.push_back(static_cast<int>(size));
      for (Index at = start; at < start + size; ++at) entries.push_back(static_cast<int>(at));
    });
    if (constraints.empty()) continue;
    LinearMap map =
        std::visit([&](const auto& own) { return part_of(own, constraints, entries); }, block.map);
    Block part = make_block(*block.cone, Partition(std::move(sizes)),
                            gather(block.constant, entries), std::move(map));
    if (block.in_G()) part.weights = gather(block.weights, constraints);
    problem.add(std::move(part));
  }
  for (int row = 0; row < whole.equalities(); ++row) {
    if (is_kept[whole.constraints + row]) equalities_.push_back(row);
  }
  problem.A = whole.A.selected(equalities_);
  problem.b = gather(whole.b, equalities_);
}

Point Selection::reduce(const Point& whole) const {
  Point part{whole.x, whole.y(equalities_), Vector(problem.size)};
  for (const auto& [here, there, size] : runs_) {
    part.Z.segment(here, size) = whole.Z.segment(there, size);
  }
  return part;
}

Point Selection::restore(const Point& part) const {
  Point whole{part.x, Vector::Zero(whole_.equalities()), Vector::Zero(whole_.size)};
  whole.y(equalities_) = part.y;
  for (const auto& [here, there, size] : runs_) {
    whole.Z.segment(there, size) = part.Z.segment(here, size);
  }
  return whole;
}

}  // namespace maxdet
