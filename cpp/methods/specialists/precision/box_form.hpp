// Recognises the family of box.hpp in a problem, and gives its answers the general form.
//
// G is one block in which each variable has one entry. If there are costs, G is X: the costs, the
// epigraphs t >= slope x and the signs make the box. If there are none, G is W, and its constants
// and the bounds on its entries do.
#pragma once

#include "methods/specialists/precision/box.hpp"
#include "methods/specialists/side_constraints.hpp"

namespace maxdet {

class BoxForm {
 public:
  static std::optional<BoxForm> recognise(const Problem& problem);

  bool is_precision() const { return is_precision_; }
  Index order() const { return order_; }
  double weight() const { return G_->weights[0]; }
  SideConstraints side_constraints() const { return {*problem_, is_own_, is_set_}; }

  // The costs may differ from the problem's. Returns nothing if they leave it unbounded.
  std::optional<Box> box(ConstVectorRef costs) const;
  // The duals of the side constraints are zero.
  Point point(ConstVectorRef costs, const InversePair& pair) const;
  InversePair pair_of(const Point& point) const;
  // The gradient of a row in X, at these signs, over the weight.
  Matrix gradient(const SideRow& row, const Matrix& X) const;

 private:
  // A row of one variable x, or of t and perhaps x: factor (t - slope x) >= 0.
  struct Bound {
    SideRow row;
    int entry;
    double factor;
  };
  struct Epigraph {
    struct Side {
      double slope = 0, factor = 0;
      int place = -1, mark = -1;
    };
    int entry = -1;
    bool is_mixed = false;  // its rows have different x
    Side least, most;       // by their slopes

    bool is_valid() const { return least.place >= 0 && !is_mixed; }
    double slope(double x) const { return x > 0 ? most.slope : least.slope; }
  };

  BoxForm(const Problem& problem, const Block& G);
  bool find_entries();
  void file(const SideRow& row, Index mark);
  void file_epigraph(int t, int entry, Epigraph::Side side);
  // Calls visit(t, epigraph) on those that are valid.
  template <class Visit>
  void for_each_epigraph(const Visit& visit) const {
    for (Index k = 0; k < length(epigraphs_); ++k) {
      if (epigraphs_[k].is_valid()) visit(first_t_ + k, epigraphs_[k]);
    }
  }
  // The range of each entry's cost, as its sign varies.
  std::pair<Vector, Vector> cost_ranges(ConstVectorRef costs) const;
  // tr(B W) = weight_of(at) W_pq.
  double weight_of(Index at) const {
    return (entries_.row[at] == entries_.column[at] ? 1 : 2) * entries_.value[at];
  }
  double entry_of(const Matrix& M, Index at) const {
    return M(entries_.row[at], entries_.column[at]);
  }
  void write_bound_duals(Vector& excess, Point& point) const;

  const Problem* problem_;
  const Block* G_;
  Entries entries_;
  Index order_;
  bool is_precision_;
  Indices entry_;                    // for each variable, its place in `entries_`, or -1
  Index first_t_ = 0;                // the first variable that has no entry
  std::vector<Epigraph> epigraphs_;  // by variable, from that one on
  std::vector<Bound> bounds_;
  Marks is_own_;
  std::vector<bool> is_set_;
};

}  // namespace maxdet
