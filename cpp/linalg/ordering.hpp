// The order in which to eliminate the unknowns of a sparse symmetric system, and what it fills.
#pragma once

#include <optional>

#include "linalg/types.hpp"

namespace maxdet {

// Lists of numbers, one after another.
struct Lists {
  struct List {
    const int *first, *last;
    const int* begin() const { return first; }
    const int* end() const { return last; }
    Index size() const { return last - first; }
  };

  int count() const { return static_cast<int>(starts.size()) - 1; }
  List operator[](Index k) const {
    return {items.data() + starts[k], items.data() + starts[k + 1]};
  }
  void end_list() { starts.push_back(static_cast<int>(items.size())); }
  // For each number below `size`, the lists that hold it.
  Lists transposed(int size) const;

  Indices starts{0}, items;
};

// A node of an even stage has a positive pivot, and one of an odd stage a negative pivot. From
// stage two on it has no diagonal entry, so it waits for its neighbours of the other sign and of
// earlier stages.
using Stages = std::vector<char>;

// Supernodes: runs of consecutive pivots of one stage, whose columns share one pattern below them.
struct Elimination {
  Indices order;  // the node of each pivot
  Indices first;  // the first pivot of each supernode, and then the count of all
  Lists below;    // for each supernode, the later pivots in its columns, rising
};

// By approximate minimum degree. `graph` lists each node's neighbours, and the node itself. Returns
// nothing if the factor would have more than `budget` nonzeros.
std::optional<Elimination> plan_elimination(const Lists& graph, const Stages& stages,
                                            double budget);

}  // namespace maxdet
