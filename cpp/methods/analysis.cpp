#include "methods/analysis.hpp"

namespace maxdet {
namespace {

// Equilibration itself stops within this factor.
constexpr double kAlikeUnits = 2;

template <class T>
bool same(const Array<T>& a, const Array<T>& b) {
  return a.size() == b.size() &&
         (a.data() == b.data() || std::equal(a.begin(), a.end(), b.begin()));
}

bool same(const Rows& a, const Rows& b) {
  return a.storage == b.storage && a.count == b.count && a.width == b.width &&
         same(a.values, b.values) && same(a.starts, b.starts) && same(a.columns, b.columns);
}

bool same(const Entries& a, const Entries& b) {
  return same(a.value, b.value) && same(a.variable, b.variable) && same(a.row, b.row) &&
         same(a.column, b.column);
}

bool same(const MatrixMap& a, const MatrixMap& b) {
  return a.order == b.order && same(a.stack, b.stack) &&
         same(a.stack_variables, b.stack_variables) && same(a.entries, b.entries) &&
         same(a.vectors, b.vectors) && same(a.mixing, b.mixing) && same(a.frame, b.frame);
}

bool same(const ImageMap& a, const ImageMap& b) {
  return a.width == b.width && same(a.vectors, b.vectors) && same(a.heads, b.heads) &&
         same(a.matrix, b.matrix);
}

bool same(const BorderedMap& a, const BorderedMap& b) {
  return same(a.border, b.border) && same(a.matrix, b.matrix);
}

bool same_but_for_constants(const Block& a, const Block& b) {
  if (a.cone != b.cone || a.in_G() != b.in_G() || a.constraints() != b.constraints()) return false;
  for (Index i = 0; i < a.constraints(); ++i) {
    if (a.partition.size_of(i) != b.partition.size_of(i)) return false;
  }
  const auto is_same_map = [&](const auto& map) {
    const auto* other = b.stored_as<std::decay_t<decltype(map)>>();
    return other && same(map, *other);
  };
  return std::visit(is_same_map, a.map);
}

bool alike(double a, double b) { return a <= kAlikeUnits * b && b <= kAlikeUnits * a; }

bool alike(const Vector& a, const Vector& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](double one, double other) { return alike(one, other); });
}

}  // namespace

const Problem& Analysis::hold(const Problem& problem) {
  std::vector<Block>& blocks = problem_.blocks;
  if (!kkt || problem.variables() != problem_.variables() || !same(problem.A, problem_.A) ||
      !std::equal(blocks.begin(), blocks.end(), problem.blocks.begin(), problem.blocks.end(),
                  same_but_for_constants)) {
    kkt.reset();
    return problem_ = problem;
  }
  problem_.c = problem.c;
  problem_.b = problem.b;
  problem_.offset = problem.offset;
  for (Index j = 0; j < length(blocks); ++j) {
    blocks[j].constant = problem.blocks[j].constant;
    blocks[j].weights = problem.blocks[j].weights;
  }
  return problem_;
}

void Analysis::keep(const Equilibration& units) {
  units_ = units;
  units_->identity.resize(0);
  units_->dual_identity.resize(0);
}

bool Analysis::recall_sizes(Equilibration& fresh) const {
  if (!units_ || !alike(fresh.cost, units_->cost) || !alike(fresh.entry, units_->entry) ||
      !alike(fresh.variable, units_->variable) || !alike(fresh.equality, units_->equality)) {
    return false;
  }
  fresh.primal_size = units_->primal_size;
  fresh.dual_size = units_->dual_size;
  return true;
}

}  // namespace maxdet
