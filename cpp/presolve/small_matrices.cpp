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
// Rows with this fraction of nonzeros are faster as a dense matrix.
constexpr double kDenseFraction = 0.3;

struct Member {
  const Block* block;
  Indices variables;
};

// Calls visit(row, variables, its coefficients of those) for each row of the joined block.
template <class Visit>
void for_each_joined_row(const std::vector<Member>& members, Index width, const Visit& visit) {
  Vector unit = Vector::Zero(width);
  Matrix coefficients(members[0].block->size(), kMaxVariables);
  Index row = 0;
  for (const auto& [block, variables] : members) {
    for (Index k = 0; k < length(variables); ++k) {
      unit[variables[k]] = 1;
      block->add_linear(unit, coefficients.col(k).setZero());
      unit[variables[k]] = 0;
    }
    for (Index at = 0; at < block->size(); ++at) visit(row++, variables, coefficients.row(at));
  }
}

Rows joined_rows(const std::vector<Member>& members, Index variable_count) {
  const Index count = length(members) * members[0].block->size();
  Index width = 0;
  double nonzeros = 0;  // a bound
  for (const auto& [block, variables] : members) {
    const auto& map = std::get<MatrixMap>(block->map);
    if (!variables.empty()) width = std::max<Index>(width, variables.back() + 1);
    nonzeros += map.has_only_entries() ? 2 * map.entries.size() : map.size() * length(variables);
  }
  if (width > 0 && nonzeros >= kDenseFraction * count * width) {
    std::vector<double> values(count * width);
    for_each_joined_row(members, variable_count, [&](Index row, const Indices& own, const auto& B) {
      for (Index k = 0; k < length(own); ++k) values[row * width + own[k]] = B[k];
    });
    return Rows::dense(count, width, std::move(values));
  }
  RowsBuilder rows;
  for_each_joined_row(members, variable_count, [&](Index, const Indices& own, const auto& B) {
    for (Index k = 0; k < length(own); ++k) rows.add(own[k], B[k]);
    rows.end_row();
  });
  return rows.finish();
}

Block joined(const std::vector<Member>& members, Index variable_count) {
  std::vector<double> constant, weights;
  for (const Member& member : members) {
    constant.insert(constant.end(), member.block->constant.begin(), member.block->constant.end());
    weights.insert(weights.end(), member.block->weights.begin(), member.block->weights.end());
  }
  const Partition partition(length(members), members[0].block->size());
  Block block = make_block(small_matrices_cone(), partition, std::move(constant),
                           joined_rows(members, variable_count));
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
