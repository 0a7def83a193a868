// A block: some constraints of one cone on the vector constant + map(x).
#pragma once

#include <variant>

#include "problem/bordered_map.hpp"
#include "problem/image_map.hpp"

namespace maxdet {

class Cone;

// Each storage of coefficients B_i has
//
//   add_linear(x, out, f)     out += sum_i x_i f(B_i)
//   add_adjoint(Z, out, f)    out_i += <f(B_i), Z>
//   flops()                   of either, as those of a matrix product
//   list_variables(list)      appends the i whose B_i it stores, perhaps more than once
//   with_variable(i, B)       the map with one more variable, whose B is a cone's identity
using LinearMap = std::variant<Rows, MatrixMap, ImageMap, BorderedMap>;

// How a block's entries fall into consecutive constraints.
class Partition {
 public:
  Partition() = default;
  Partition(Index count, Index each) : count_(count), each_(each), size_(count * each) {}
  explicit Partition(Array<int> sizes);

  Index count() const { return count_; }
  Index size() const { return size_; }
  bool is_even() const { return sizes_.empty(); }
  Index size_of(Index constraint) const { return is_even() ? each_ : sizes_[constraint]; }

 private:
  Index count_ = 0, each_ = 0, size_ = 0;
  Array<int> sizes_;
};

// `make_block` (cones/cone.hpp) makes one.
struct Block {
  const Cone* cone = nullptr;
  Partition partition;
  Array<double> constant;
  LinearMap map;
  Array<double> weights;  // one for each constraint of a block of G; none in F
  Index degree = 0;       // the barrier's parameter: the number of eigenvalues
  Index dimension = 0;    // of the space that the cones span

  Index offset = 0;            // in a flat vector
  Index first_constraint = 0;  // among those of all blocks

  bool in_G() const { return !weights.empty(); }
  // Zero in F.
  double weight(Index constraint) const { return in_G() ? weights[constraint] : 0; }
  Index size() const { return partition.size(); }
  Index constraints() const { return partition.count(); }

  // Null if the map has another storage.
  template <class Map>
  const Map* stored_as() const {
    return std::get_if<Map>(&map);
  }
  // The map of its matrix, bordered or not; null if it has none.
  const MatrixMap* matrix_map() const {
    return stored_as<BorderedMap>() ? &stored_as<BorderedMap>()->matrix : stored_as<MatrixMap>();
  }
  // The rows, if each is a constraint of its own: any cone of one entry is u >= 0. Otherwise null.
  const Rows* scalar_rows() const { return size() == constraints() ? stored_as<Rows>() : nullptr; }

  template <class Flat>
  auto part(Flat&& flat) const {
    return flat.segment(offset, size());
  }

  // Calls visit(constraint, start, size), both counted within the block.
  template <class Visit>
  void for_each_constraint(const Visit& visit) const {
    for (Index i = 0, start = 0; i < constraints(); ++i) {
      const Index own = partition.size_of(i);
      visit(i, start, own);
      start += own;
    }
  }

  // Those of the map, on the block's own part of a flat vector.
  void add_linear(ConstVectorRef x, VectorRef part, Entrywise f = {}) const;
  void add_adjoint(ConstVectorRef part, VectorRef out, Entrywise f = {}) const;
  double map_flops() const;
  // The variables that the block depends on, in rising order.
  Indices support() const;
};

}  // namespace maxdet
