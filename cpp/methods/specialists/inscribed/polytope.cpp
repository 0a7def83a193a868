#include "methods/specialists/inscribed/polytope.hpp"

#include "cones/registry.hpp"

namespace maxdet {
namespace {

// The centre may have this many variables for each dimension.
constexpr Index kCentrePerOrder = 4;

bool is_image_of(const ImageMap& image, const FreeMatrix& X) {
  const Index order = X.order;
  if (image.count() == 0 || image.width != order || image.height != order) return false;
  const Entries& entries = X.entries;
  for (Index at = 0; at < entries.size(); ++at) {
    const int p = entries.row[at], q = entries.column[at], i = entries.variable[at];
    if (image.matrix[p * order + q] != i || image.matrix[q * order + p] != i) return false;
  }
  return true;
}

template <class Visit>
void for_each_inequality(const Problem& problem, const Visit& visit) {
  for (const Block& block : problem.blocks) {
    const Rows* rows = block.in_G() ? nullptr : block.scalar_rows();
    for (Index row = 0; rows && row < rows->count; ++row) visit(block, *rows, row);
  }
}

// The variables of the cones' bounds, and others that only inequalities without X have.
std::vector<bool> find_centre(const Problem& problem, const Polytope& polytope) {
  std::vector<bool> is_centre(problem.variables()), is_beside(problem.variables());
  for_each_inequality(problem, [&](const Block&, const Rows& rows, Index row) {
    bool has_X = false;
    rows.for_each(row, [&](int i, double) { has_X = has_X || polytope.X.entry_of[i] >= 0; });
    rows.for_each(row, [&](int i, double) { (has_X ? is_beside : is_centre)[i] = true; });
  });
  Indices others, heads;
  problem.A.list_variables(others);
  for (const Block& block : problem.blocks) {
    if (&block == polytope.cones || block.in_G() || block.scalar_rows()) continue;
    for (const int i : block.support()) others.push_back(i);
  }
  for (const int i : others) is_beside[i] = true;
  for (Index i = 0; i < problem.variables(); ++i) is_centre[i] = is_centre[i] && !is_beside[i];
  polytope.image.heads.list_variables(heads);
  for (const int i : heads) is_centre[i] = true;
  return is_centre;
}

void collect_facets(const Problem& problem, Polytope& polytope) {
  const Index free = length(polytope.centre);
  std::vector<double> constants, values;
  constants.reserve(polytope.image.count());
  polytope.duals.reserve(polytope.image.count());
  values.reserve(polytope.image.count() * free);
  const auto take = [&](const Block& block, const Rows& rows, Index row, Index start) {
    bool is_on_centre = true;
    const std::size_t first = values.size();
    values.resize(first + free);
    rows.for_each(row, [&](int i, double value) {
      is_on_centre = is_on_centre && polytope.place[i] >= 0;
      if (is_on_centre) values[first + polytope.place[i]] = value;
    });
    if (!is_on_centre) return values.resize(first);
    constants.push_back(block.constant[start]);
    polytope.duals.push_back(static_cast<int>(block.offset + start));
    polytope.is_own[block.first_constraint + row] = true;
  };
  polytope.cones->for_each_constraint(
      [&](Index i, Index start, Index) { take(*polytope.cones, polytope.image.heads, i, start); });
  for_each_inequality(problem, [&](const Block& block, const Rows& rows, Index row) {
    take(block, rows, row, row);
  });
  const Index facets = length(constants);
  Block bounds = linear_block(std::move(constants), Rows::dense(facets, free, std::move(values)));
  bounds.weights = std::vector<double>(facets, 1);
  polytope.bounds.c = std::vector<double>(free);
  polytope.bounds.add(std::move(bounds));
}

}  // namespace

std::optional<Polytope> recognise_polytope(const Problem& problem) {
  const auto is_image = [](const Block& block) { return block.stored_as<ImageMap>() != nullptr; };
  if (std::count_if(problem.blocks.begin(), problem.blocks.end(), is_image) != 1) return {};
  const Block& cones = *std::find_if(problem.blocks.begin(), problem.blocks.end(), is_image);
  if (cones.cone != &second_order_cone() || largest(view(problem.c)) != 0) return std::nullopt;
  const auto& image = std::get<ImageMap>(cones.map);
  std::optional<FreeMatrix> X = plain_matrix_of_G(problem);
  if (!X || !is_image_of(image, *X)) return std::nullopt;
  Polytope polytope{std::move(*X), &cones, image, {}, Indices(problem.variables(), -1), {}, {}, {}};
  const std::vector<bool> is_centre = find_centre(problem, polytope);
  for (int i = 0; i < problem.variables(); ++i) {
    if (!is_centre[i]) continue;
    if (polytope.X.entry_of[i] >= 0) return std::nullopt;
    polytope.place[i] = static_cast<int>(polytope.centre.size());
    polytope.centre.push_back(i);
  }
  if (length(polytope.centre) > kCentrePerOrder * polytope.X.order) return std::nullopt;
  polytope.is_own.resize(problem.constraints + problem.equalities());
  polytope.is_own[polytope.X.block->first_constraint] = true;
  collect_facets(problem, polytope);
  return polytope;
}

SideConstraints Polytope::side_constraints(const Problem& problem) const {
  std::vector<bool> is_set(problem.variables());
  for (Index i = 0; i < problem.variables(); ++i) is_set[i] = X.entry_of[i] >= 0 || place[i] >= 0;
  return {problem, is_own, std::move(is_set)};
}

}  // namespace maxdet
