// The factorization L diag(signs) L' of a sparse quasi-definite matrix, by supernodes. Eigen's
// simplicial one uses no matrix products, and cannot drop a dependent unknown.
#pragma once

#include "linalg/ordering.hpp"

namespace maxdet {

class SparseLdl {
 public:
  SparseLdl(Elimination plan, const Stages& stages);

  // Of one factorization and of one solve, as those of a matrix product.
  double flops() const { return flops_; }
  double solve_flops() const;
  Index stored() const { return stored_; }

  // Where `values` holds the entry of these two nodes, which must be neighbours.
  int place(int i, int j) const;
  // Replaces `values` with the factor. A node is dropped, as by `cholesky_dropping`, if its pivot
  // times its sign is not above its floor.
  void factor(ConstVectorRef floors);
  bool has_dropped(int node) const;
  void solve(VectorRef x) const;

  Vector values;  // the caller gives it the size `stored()`

 private:
  struct Supernode {
    int first, width, height;  // the height counts the diagonal block
    int sign;
    const int* below;
    Index start;  // of its panel in `values`
  };
  MatrixView panel_of(const Supernode& own) { return {&values[own.start], own.height, own.width}; }
  // Takes an earlier supernode's part, which begins at row `from` of those below it.
  void update(const Supernode& target, int earlier, int from);
  void factor_panel(const Supernode& own, ConstVectorRef floors);

  Elimination plan_;
  Indices position_, owner_;  // each node's pivot, and each pivot's supernode
  std::vector<Supernode> supernodes_;
  Lists updates_;            // for each supernode, the earlier ones that reach it
  Indices local_, reached_;  // workspace: a pivot's row in a panel; a supernode's rows so far
  Index stored_ = 0;
  double flops_ = 0;
};

}  // namespace maxdet
