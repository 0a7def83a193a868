// In a chordal graph, maximum cardinality search visits each node after a clique of its neighbours.
// Then X = sum_v r_v r_v', where r_v is the last row of L^-1, for W = L L' on that clique and v.
#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "methods/specialists/precision/box.hpp"

namespace maxdet {
namespace {

// Adds the terms of the clique's nodes from `first` on. Returns false if it is no clique, or if it
// is not definite, and then empties X.
bool add_clique(const Box& box, const Indices& clique, Index first, Matrix& X) {
  Matrix L = box.upper(clique, clique), term(L.rows(), L.rows());
  if (!L.allFinite()) return false;
  if (!cholesky(L)) {
    X = Matrix();
    return false;
  }
  invert_lower(L);
  const auto rows = L.bottomRows(L.rows() - first);
  multiply(term, rows.transpose(), rows, kLowerResult);
  mirror(term);
  X(clique, clique) += term;
  return true;
}

}  // namespace

std::optional<Matrix> chordal_optimum(const Box& box) {
  const Index order = box.order();
  Matrix X = Matrix::Zero(order, order);
  Indices counts(order), clique;  // of visited neighbours; -1 once a node is visited itself
  Index first = 0;
  const auto failure = [&] { return X.size() == 0 ? std::optional(X) : std::nullopt; };
  for (Index step = 0; step < order; ++step) {
    const int node =
        static_cast<int>(std::max_element(counts.begin(), counts.end()) - counts.begin());
    const auto is_neighbour = [&](int other) { return box.upper(other, node) < kInfinity; };
    if (counts[node] != length(clique) ||
        !std::all_of(clique.begin(), clique.end(), is_neighbour)) {
      if (!add_clique(box, clique, first, X)) return failure();
      clique.clear();
      for (int other = 0; other < order; ++other) {
        if (counts[other] < 0 && is_neighbour(other)) clique.push_back(other);
      }
      first = length(clique);
    }
    clique.push_back(node);
    counts[node] = -1;
    for (int other = 0; other < order; ++other) {
      if (counts[other] >= 0 && is_neighbour(other)) ++counts[other];
    }
  }
  if (!add_clique(box, clique, first, X)) return failure();
  return X;
}

}  // namespace maxdet
