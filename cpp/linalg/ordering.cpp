#include "linalg/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <numeric>
#include <utility>

namespace maxdet {
namespace {

// By key(item), with ties in their present order.
template <class Key>
void sort_stably(Indices::iterator first, Indices::iterator last, const Key& key) {
  std::vector<std::tuple<decltype(key(0)), Index, int>> items;
  items.reserve(last - first);
  for (auto item = first; item != last; ++item) items.emplace_back(key(*item), item - first, *item);
  std::sort(items.begin(), items.end());
  for (const auto& item : items) *first++ = std::get<2>(item);
}

// Of a supernode's entries, this fraction may be zeros that are stored to make it wider.
constexpr double kPaddingFraction = 0.15;
constexpr Index kLeafNeighbours = 2;

Indices inverse_of(const Indices& order) {
  Indices position(order.size());
  for (int k = 0; k < length(order); ++k) position[order[k]] = k;
  return position;
}

Indices minimum_degree(const Lists& graph) {
  const int size = graph.count();
  Eigen::SparseMatrix<char> pattern(size, size);
  pattern.resizeNonZeros(length(graph.items));
  std::copy(graph.starts.begin(), graph.starts.end(), pattern.outerIndexPtr());
  std::copy(graph.items.begin(), graph.items.end(), pattern.innerIndexPtr());
  std::fill_n(pattern.valuePtr(), graph.items.size(), 1);
  Eigen::AMDOrdering<int>::PermutationType permutation;
  Eigen::AMDOrdering<int>()(pattern.selfadjointView<Eigen::Lower>(), permutation);
  return {permutation.indices().begin(), permutation.indices().end()};
}

// The graph that is left when some nodes, no two of them neighbours, are eliminated. The others
// are `rest`, and have these new numbers.
Lists eliminated(const Lists& graph, const Indices& rest, const Indices& number) {
  Lists left;
  Indices seen(rest.size(), -1);
  for (const int node : rest) {
    const auto take = [&](int other) {
      const int at = number[other];
      if (at >= 0 && std::exchange(seen[at], node) != node) left.items.push_back(at);
    };
    for (const int other : graph[node]) {
      take(other);
      if (number[other] >= 0) continue;
      for (const int beyond : graph[other]) take(beyond);
    }
    left.end_list();
  }
  return left;
}

// Minimum degree would begin with the nodes that have the fewest neighbours, but slowly if those
// have many. So they are taken beforehand.
Indices leaves_first(const Lists& graph, const Stages& stages) {
  Indices order, rest, number(graph.count(), 0);
  for (int node = 0; node < graph.count(); ++node) {
    const Lists::List own = graph[node];
    const auto is_taken = [&](int other) { return number[other] < 0; };
    const bool is_leaf = stages[node] == 0 && own.size() <= 1 + kLeafNeighbours &&
                         std::none_of(own.begin(), own.end(), is_taken);
    number[node] = is_leaf ? -1 : static_cast<int>(rest.size());
    (is_leaf ? order : rest).push_back(node);
  }
  if (order.empty()) return minimum_degree(graph);
  if (rest.empty()) return order;
  for (const int at : minimum_degree(eliminated(graph, rest, number))) order.push_back(rest[at]);
  return order;
}

// Moves each node that waits to just after the last of those that it waits for.
void respect_stages(const Lists& graph, const Stages& stages, Indices& order) {
  const char last = *std::max_element(stages.begin(), stages.end());
  if (last < 2) return;
  Indices time = inverse_of(order);
  for (char stage = 2; stage <= last; ++stage) {
    for (int node = 0; node < graph.count(); ++node) {
      if (stages[node] != stage) continue;
      for (const int other : graph[node]) {
        const bool waits = stages[other] < stage && (stage - stages[other]) % 2 == 1;
        if (waits) time[node] = std::max(time[node], time[other]);
      }
    }
  }
  sort_stably(order.begin(), order.end(), [&](int i) { return std::pair(time[i], stages[i]); });
}

// The elimination tree and the nonzeros below each pivot, both by node.
struct Fill {
  Indices parent, count;
};

// Row k of the factor is the union of the tree's paths from k's earlier neighbours up to k.
std::optional<Fill> count_fill(const Lists& graph, const Indices& order, double budget) {
  const Indices position = inverse_of(order);
  Fill fill{Indices(order.size(), -1), Indices(order.size())};
  Indices seen(order.size(), -1);
  for (const int node : order) {
    seen[node] = node;
    for (int other : graph[node]) {
      if (position[other] > position[node]) continue;
      for (; seen[other] != node; other = fill.parent[other]) {
        if (fill.parent[other] < 0) fill.parent[other] = node;
        seen[other] = node;
        ++fill.count[other];
        --budget;
      }
    }
    if (budget < 0) return std::nullopt;
  }
  return fill;
}

// Each subtree becomes consecutive, and the fullest child comes just before its parent.
Indices postorder(const Indices& order, const Fill& fill) {
  const int size = static_cast<int>(order.size());
  Indices weight(size, 1), fullest(size, -1), end(size), result(size);
  for (const int node : order) {
    const int parent = fill.parent[node];
    if (parent < 0) continue;
    weight[parent] += weight[node];
    if (fullest[parent] < 0 || fill.count[node] >= fill.count[fullest[parent]]) {
      fullest[parent] = node;
    }
  }
  Indices position(size);
  for (int k = size - 1, roots_end = size; k >= 0; --k) {
    const int node = order[k], parent = fill.parent[node];
    if (parent >= 0 && fullest[parent] == node) {
      position[node] = position[parent] - 1;
    } else {
      int& room = parent < 0 ? roots_end : end[parent];
      position[node] = room - 1;
      room -= weight[node];
    }
    end[node] = position[node] - (fullest[node] < 0 ? 0 : weight[fullest[node]]);
    result[position[node]] = node;
  }
  return result;
}

// Within a chain of the tree that is stored as one dense panel, the pivots may be sorted by stage.
void find_supernodes(const Fill& fill, const Stages& stages, Elimination& plan) {
  Indices& order = plan.order;
  for (int begin = 0, end = 0; begin < length(order); begin = end) {
    double nonzeros = fill.count[order[begin]] + 1;
    for (end = begin + 1; end < length(order) && fill.parent[order[end - 1]] == order[end]; ++end) {
      const double width = end + 1 - begin, below = fill.count[order[end]];
      nonzeros += below + 1;
      const bool is_free = below + 1 == fill.count[order[end - 1]];
      if (!is_free && nonzeros < (1 - kPaddingFraction) * width * (below + (width + 1) / 2)) break;
    }
    if (end - begin > 1) {
      sort_stably(order.begin() + begin, order.begin() + end, [&](int i) { return stages[i]; });
    }
    for (int k = begin; k < end; ++k) {
      if (k == begin || stages[order[k]] != stages[order[k - 1]]) plan.first.push_back(k);
    }
  }
  plan.first.push_back(static_cast<int>(order.size()));
}

// A supernode has its own neighbours below it, and those of its children.
void find_patterns(const Lists& graph, Elimination& plan) {
  const int count = static_cast<int>(plan.first.size()) - 1;
  const Indices position = inverse_of(plan.order);
  Indices seen(position.size(), -1), owner(position.size()), child(count, -1), sibling(count, -1);
  for (int s = 0; s < count; ++s) {
    std::fill(owner.begin() + plan.first[s], owner.begin() + plan.first[s + 1], s);
  }
  Indices rows;
  for (int s = 0; s < count; ++s) {
    rows.clear();
    const auto take = [&](int row) {
      if (row >= plan.first[s + 1] && std::exchange(seen[row], s) != s) rows.push_back(row);
    };
    for (int k = plan.first[s]; k < plan.first[s + 1]; ++k) {
      for (const int other : graph[plan.order[k]]) take(position[other]);
    }
    for (int c = child[s]; c >= 0; c = sibling[c]) {
      for (const int row : plan.below[c]) take(row);
    }
    std::sort(rows.begin(), rows.end());
    if (!rows.empty()) sibling[s] = std::exchange(child[owner[rows[0]]], s);
    plan.below.items.insert(plan.below.items.end(), rows.begin(), rows.end());
    plan.below.end_list();
  }
}

}  // namespace

Lists Lists::transposed(int size) const {
  Lists other{Indices(size + 1), Indices(items.size())};
  for (const int item : items) ++other.starts[item + 1];
  std::partial_sum(other.starts.begin(), other.starts.end(), other.starts.begin());
  Indices next = other.starts;
  for (int k = 0; k < count(); ++k) {
    for (const int item : (*this)[k]) other.items[next[item]++] = k;
  }
  return other;
}

std::optional<Elimination> plan_elimination(const Lists& graph, const Stages& stages,
                                            double budget) {
  Indices order = leaves_first(graph, stages);
  respect_stages(graph, stages, order);
  const std::optional<Fill> fill = count_fill(graph, order, budget);
  if (!fill) return std::nullopt;
  Elimination plan{postorder(order, *fill), {}, {}};
  find_supernodes(*fill, stages, plan);
  find_patterns(graph, plan);
  return plan;
}

}  // namespace maxdet
