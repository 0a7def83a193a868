#include "problem/block.hpp"

#include <algorithm>
#include <numeric>

namespace maxdet {

Partition::Partition(Array<int> sizes)
    : count_(sizes.size()),
      size_(std::accumulate(sizes.begin(), sizes.end(), Index{0})),
      sizes_(std::move(sizes)) {}

void Block::add_linear(ConstVectorRef x, VectorRef part, Entrywise f) const {
  std::visit([&](const auto& own) { own.add_linear(x, part, f); }, map);
}

void Block::add_adjoint(ConstVectorRef part, VectorRef out, Entrywise f) const {
  std::visit([&](const auto& own) { own.add_adjoint(part, out, f); }, map);
}

double Block::map_flops() const {
  return std::visit([](const auto& own) { return own.flops(); }, map);
}

Indices Block::support() const {
  Indices list;
  std::visit([&](const auto& own) { own.list_variables(list); }, map);
  if (list.empty()) return list;
  const auto [least, most] = std::minmax_element(list.begin(), list.end());
  const int first = *least;
  std::vector<bool> is_listed(*most - first + 1);
  Index count = 0;
  for (const int i : list) {
    if (!is_listed[i - first]) list[count++] = i;
    is_listed[i - first] = true;
  }
  list.resize(count);
  list.shrink_to_fit();
  if (!std::is_sorted(list.begin(), list.end())) std::sort(list.begin(), list.end());
  return list;
}

}  // namespace maxdet
