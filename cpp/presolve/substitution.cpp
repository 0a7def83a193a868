#include "presolve/substitution.hpp"

#include <algorithm>
#include <numeric>

#include "cones/cone.hpp"

namespace maxdet {
namespace {

// A sum this small beside its terms is zero.
constexpr double kCancellation = 8 * kEpsilon;
// An equality that has no variable left holds, if it does to this fraction of its terms.
constexpr double kConsistent = 1e-13;

using Term = std::pair<Index, double>;

// Calls visit(key, sum) in rising order, for the keys whose terms do not cancel.
template <class Visit>
void for_each_sum(std::vector<Term>& terms, const Visit& visit) {
  if (!std::is_sorted(terms.begin(), terms.end())) std::sort(terms.begin(), terms.end());
  for (auto term = terms.begin(); term != terms.end();) {
    const Index key = term->first;
    double sum = 0, size = 0;
    for (; term != terms.end() && term->first == key; ++term) {
      sum += term->second;
      size += std::abs(term->second);
    }
    if (std::abs(sum) > kCancellation * size) visit(key, sum);
  }
}

Rows composed(const Rows& rows, const VariableMap& map) {
  RowsBuilder builder;
  std::vector<Term> terms;
  for (Index row = 0; row < rows.count; ++row) {
    terms.clear();
    rows.for_each(row, [&](int i, double value) {
      if (map.source[i] >= 0) terms.emplace_back(map.source[i], map.factor[i] * value);
    });
    for_each_sum(terms, [&](Index i, double value) { builder.add(static_cast<int>(i), value); });
    builder.end_row();
  }
  return builder.finish();
}

ImageMap composed(ImageMap image, const VariableMap& map) {
  image.heads = composed(image.heads, map);
  Indices matrix;
  for (const int i : image.matrix) matrix.push_back(map.source[i]);
  image.matrix = std::move(matrix);
  return image;
}

Entries composed(const Entries& entries, Index order, const VariableMap& map) {
  std::vector<Term> terms;
  for (Index at = 0; at < entries.size(); ++at) {
    const int i = entries.variable[at];
    if (map.source[i] < 0) continue;
    terms.emplace_back((map.source[i] * order + entries.column[at]) * order + entries.row[at],
                       map.factor[i] * entries.value[at]);
  }
  EntriesBuilder builder;
  for_each_sum(terms, [&](Index key, double value) {
    builder.add(static_cast<int>(key / order / order), static_cast<int>(key % order),
                static_cast<int>(key / order % order), value);
  });
  return builder.finish();
}

void compose_stack(MatrixMap& matrix, const VariableMap& map) {
  Indices variables;
  for (const int i : matrix.stack_variables) {
    if (map.source[i] >= 0) variables.push_back(map.source[i]);
  }
  std::sort(variables.begin(), variables.end());
  variables.erase(std::unique(variables.begin(), variables.end()), variables.end());
  const Index size = matrix.dimension();
  std::vector<double> stack(variables.size() * size);
  for (Index k = 0; k < matrix.stack_variables.size(); ++k) {
    const int i = matrix.stack_variables[k];
    if (map.source[i] < 0) continue;
    const auto place = std::lower_bound(variables.begin(), variables.end(), map.source[i]);
    VectorView sum(&stack[(place - variables.begin()) * size], size);
    const auto term = map.factor[i] * ConstVectorView(matrix.coefficient(k), size).array();
    sum = ((sum.array() + term).abs() > kCancellation * term.abs()).select(sum.array() + term, 0);
  }
  matrix.stack = std::move(stack);
  matrix.stack_variables = std::move(variables);
}

MatrixMap composed(MatrixMap matrix, const VariableMap& map) {
  matrix.entries = composed(matrix.entries, matrix.inner_order(), map);
  matrix.mixing = composed(matrix.mixing, map);
  compose_stack(matrix, map);
  return matrix;
}

BorderedMap composed(const BorderedMap& both, const VariableMap& map) {
  return {composed(both.border, map), composed(both.matrix, map)};
}

// constant + map(shift), and the size of the terms of that.
template <class Map>
std::pair<Vector, Vector> shifted(ConstVectorRef constant, const Map& map, const Vector& shift) {
  std::pair<Vector, Vector> result(constant, constant.cwiseAbs());
  map.add_linear(shift, result.first);
  map.add_linear(shift.cwiseAbs(), result.second, Entrywise::kMagnitudes);
  return result;
}

}  // namespace

VariableMap::VariableMap(Index size)
    : source(size), factor(Vector::Ones(size)), shift(Vector::Zero(size)), count(size) {
  std::iota(source.begin(), source.end(), 0);
}

Substitution::Substitution(const Problem& original, VariableMap map, std::vector<Link> links,
                           const char* name)
    : original_(original), map_(std::move(map)), links_(std::move(links)), name_(name) {
  std::vector<double> c(map_.count), b;
  for (Index i = 0; i < original.variables(); ++i) {
    if (map_.source[i] >= 0) c[map_.source[i]] += map_.factor[i] * original.c[i];
  }
  problem.c = std::move(c);
  problem.offset = original.offset + view(original.c).dot(map_.shift);
  for (const Block& block : original.blocks) problem.add(substituted(block));

  const Rows A = composed(original.A, map_);
  const auto [excess, terms] = shifted(-view(original.b), original.A, map_.shift);
  std::vector<bool> is_link(A.count);
  for (const Link& link : links_) is_link[link.equality] = true;
  for (int row = 0; row < A.count; ++row) {
    const bool holds = std::abs(excess[row]) <= kConsistent * terms[row];
    if (is_link[row] || (holds && A.nonzeros(row) == 0)) continue;
    equalities_.push_back(row);
    b.push_back(holds ? 0 : -excess[row]);
  }
  problem.A = A.selected(equalities_);
  problem.b = std::move(b);
}

// An inequality with no variable may hold with equality, which would leave no interior. So it
// becomes 1 >= 0, and the flat vectors keep their layout.
Block Substitution::substituted(Block block) {
  auto [constant, terms] = shifted(view(block.constant), block, map_.shift);
  constant = (constant.array().abs() > kCancellation * terms.array()).select(constant, 0);
  std::visit([&](auto& own) { own = composed(own, map_); }, block.map);
  const Rows* rows = block.in_G() ? nullptr : block.scalar_rows();
  for (Index row = 0; rows && row < rows->count; ++row) {
    if (rows->nonzeros(row) > 0 || constant[row] < 0) continue;
    constant[row] = 1;
    settled_.push_back(static_cast<int>(block.offset + row));
  }
  block.constant = copy_of(constant);
  return block;
}

Point Substitution::reduce(const Point& original) const {
  Point point{Vector(map_.count), original.y(equalities_), original.Z};
  for (Index i = 0; i < original.x.size(); ++i) {
    if (map_.source[i] < 0) continue;
    point.x[map_.source[i]] = (original.x[i] - map_.shift[i]) / map_.factor[i];
  }
  return point;
}

// The links form a forest. From its leaves inwards, each multiplier settles the dual equation of
// its own variable.
Point Substitution::lifted(const Point& reduced, double affine) const {
  Point point{affine * map_.shift, Vector::Zero(original_.equalities()), reduced.Z};
  for (Index i = 0; i < point.x.size(); ++i) {
    if (map_.source[i] >= 0) point.x[i] += map_.factor[i] * reduced.x[map_.source[i]];
  }
  point.y(equalities_) = reduced.y;
  for (const int place : settled_) point.Z[place] = 0;
  if (links_.empty()) return point;
  Vector excess = -affine * view(original_.c);
  original_.add_adjoint(point.Z, point.y, excess);
  for (auto link = links_.rbegin(); link != links_.rend(); ++link) {
    double& y = point.y[link->equality];
    original_.A.for_each(link->equality, [&](int i, double value) {
      if (i == link->variable) y = -excess[i] / value;
    });
    original_.A.for_each(link->equality, [&](int i, double value) { excess[i] += y * value; });
  }
  return point;
}

}  // namespace maxdet
