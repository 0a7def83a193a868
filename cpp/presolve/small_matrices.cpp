#include "cones/semidefinite/small_matrices.hpp"

#include <map>

#include "cones/registry.hpp"
#include "presolve/reduction.hpp"

namespace maxdet {
namespace {

// Fewer would leave most of a register empty.
constexpr Index kMinTogether = 3;
// Each coefficient is scaled as a full matrix, which must not cost much more than its own storage
// would. These are the entries of a matrix variable of the largest order, and a few more.
constexpr Index kMaxVariables = triangle(kMaxSmallOrder) + 12;
// Rows with this fraction of nonzeros are faster as a dense matrix, if they are this long.
constexpr double kDenseFraction = 0.4;
constexpr Index kMinDenseWidth = 8;

struct Member {
  const Block* block;
  Indices variables;
};

Rows as_dense(const Rows& sparse, Index width) {
  std::vector<double> values(sparse.count * width);
  for (Index row = 0; row < sparse.count; ++row) {
    sparse.for_each(row, [&](int i, double value) { values[row * width + i] = value; });
  }
  return Rows::dense(sparse.count, width, std::move(values));
}

Block joined(const std::vector<Member>& members, Index variable_count) {
  const Index size = members[0].block->size();
  std::vector<double> constant, weights;
  RowsBuilder builder;
  Vector unit = Vector::Zero(variable_count);
  Matrix coefficients(size, kMaxVariables);
  int width = 0;
  for (const auto& [block, variables] : members) {
    constant.insert(constant.end(), block->constant.begin(), block->constant.end());
    weights.insert(weights.end(), block->weights.begin(), block->weights.end());
    for (Index k = 0; k < length(variables); ++k) {
      unit[variables[k]] = 1;
      block->add_linear(unit, coefficients.col(k).setZero());
      unit[variables[k]] = 0;
      width = std::max(width, variables[k] + 1);
    }
    for (Index at = 0; at < size; ++at) {
      for (Index k = 0; k < length(variables); ++k) builder.add(variables[k], coefficients(at, k));
      builder.end_row();
    }
  }
  Rows rows = builder.finish();
  if (width >= kMinDenseWidth && rows.stored() >= kDenseFraction * rows.count * width) {
    rows = as_dense(rows, width);
  }
  Block block = make_block(small_matrices_cone(), Partition(length(members), size),
                           std::move(constant), std::move(rows));
  block.weights = std::move(weights);
  return block;
}

class SmallMatrices final : public Reduction {
 public:
  SmallMatrices(const Problem& original, const std::vector<std::vector<Member>>& families)
      : original_(original), places_(original.blocks.size(), -1) {
    problem.c = original.c;
    problem.A = original.A;
    problem.b = original.b;
    problem.offset = original.offset;
    for (const std::vector<Member>& members : families) {
      Index place = problem.size;
      for (const Member& member : members) {
        places_[member.block - original.blocks.data()] = place;
        place += member.block->size();
      }
      problem.add(joined(members, original.variables()));
    }
    for (Index j = 0; j < length(places_); ++j) {
      if (places_[j] >= 0) continue;
      places_[j] = problem.size;
      problem.add(original.blocks[j]);
    }
  }

  Point reduce(const Point& original) const override {
    Point reduced(original.x, original.y, Vector(problem.size));
    for (Index j = 0; j < length(places_); ++j) {
      const Block& block = original_.blocks[j];
      reduced.Z.segment(places_[j], block.size()) = block.part(original.Z);
    }
    return reduced;
  }

  Point restore(const Point& reduced) const override {
    Point original(reduced.x, reduced.y, Vector(problem.size));
    for (Index j = 0; j < length(places_); ++j) {
      const Block& block = original_.blocks[j];
      block.part(original.Z) = reduced.Z.segment(places_[j], block.size());
    }
    return original;
  }

  const char* name() const override { return "small matrices"; }

 private:
  const Problem& original_;
  std::vector<Index> places_;  // of each block in the reduced flat vector
};

}  // namespace

std::unique_ptr<Reduction> small_matrices_together(const Problem& original) {
  if (length(original.blocks) < kMinTogether) return nullptr;
  std::map<std::pair<bool, Index>, std::vector<Member>> alike;
  for (const Block& block : original.blocks) {
    const auto* map = block.stored_as<MatrixMap>();
    if (!map || map->order < kMinSmallOrder || map->order > kMaxSmallOrder) continue;
    if (map->mixing.count > kMaxVariables) continue;
    Indices variables = block.support();
    if (length(variables) > kMaxVariables) continue;
    alike[{!block.in_G(), map->order}].push_back({&block, std::move(variables)});
  }
  std::vector<std::vector<Member>> families;
  for (auto& [kind, members] : alike) {
    if (length(members) >= kMinTogether) families.push_back(std::move(members));
  }
  return families.empty() ? nullptr : std::make_unique<SmallMatrices>(original, families);
}

}  // namespace maxdet
