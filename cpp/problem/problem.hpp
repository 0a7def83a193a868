// A problem's data, as views of the caller's arrays or as arrays of its own:
//
//   minimize c'x - sum_j w_j log det G_j(x)  subject to  G_j(x) > 0, F_k(x) >= 0, A x = b.
//
// The values of all blocks, and likewise their duals, lie one after another in a flat vector. A
// matrix is there in full, so that the dot product of two flat vectors is their trace product.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include "linalg/types.hpp"

namespace maxdet {

// An immutable array that is cheap to copy.
template <class T>
class Array {
 public:
  Array() = default;
  Array(const T* data, Index size) : data_(data), size_(size) {}
  Array(std::vector<T> values) {
    auto owned = std::make_shared<const std::vector<T>>(std::move(values));
    data_ = owned->data();
    size_ = length(*owned);
    owner_ = std::move(owned);
  }

  const T* data() const { return data_; }
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }
  Index size() const { return size_; }
  bool empty() const { return size_ == 0; }
  const T& operator[](Index i) const { return data_[i]; }

 private:
  const T* data_ = nullptr;
  Index size_ = 0;
  std::shared_ptr<const void> owner_;
};

inline ConstVectorView view(const Array<double>& values) { return {values.data(), values.size()}; }
Array<double> copy_of(ConstVectorRef values);

// A matrix stored by rows, with one column for each variable. A dense one may omit the last ones.
struct Rows {
  enum class Storage { kSparse, kDense, kIdentity };

  Storage storage = Storage::kSparse;
  Index count = 0;
  Index width = 0;  // of a dense matrix
  Array<double> values;
  Array<int> starts, columns;

  bool is_dense() const { return storage == Storage::kDense; }
  ConstMatrixView transposed() const { return {values.data(), width, count}; }
  Index stored() const { return storage == Storage::kIdentity ? count : values.size(); }
  Index nonzeros(Index row) const;

  // Calls visit(column, value) on the nonzeros of a row, from left to right.
  template <class Visit>
  void for_each(Index row, const Visit& visit) const {
    if (storage == Storage::kSparse) {
      for (int at = starts[row]; at < starts[row + 1]; ++at) visit(columns[at], values[at]);
    } else if (storage == Storage::kDense) {
      const double* entries = values.data() + row * width;
      for (int column = 0; column < width; ++column) {
        if (entries[column] != 0) visit(column, entries[column]);
      }
    } else {
      visit(static_cast<int>(row), 1.0);
    }
  }
};

// Builds sparse rows; within a row, columns must rise.
class RowsBuilder {
 public:
  void add(int column, double value);
  void end_row() { starts_.push_back(static_cast<int>(columns_.size())); }
  Rows finish();

 private:
  std::vector<double> values_;
  Indices starts_{0}, columns_;
};

// Entries on or below the diagonal of sparse symmetric coefficients, sorted by variable.
struct Entries {
  Array<int> variable, row, column;
  Array<double> value;

  Index size() const { return value.size(); }
};

class EntriesBuilder {
 public:
  void add(int variable, int row, int column, double value);
  Entries finish();

 private:
  Indices variable_, row_, column_;
  std::vector<double> value_;
};

enum class Kind {
  // The vector constant + rows x; each entry is a constraint.
  kDiagonal,
  // The same, with runs of the lengths `indices` in second-order cones.
  kSecondOrder,
  // constant + sum_i x[indices[i]] stack[i] + entries(x) + V' diag(rows x) V, for the rows V of
  // `vectors`. A block has a stack or vectors, but not both.
  kSemidefinite,
  // The cones ((constant + rows x)[i], X vectors[i]), where X[p][q] = x[indices[p][q]].
  kImageNorms,
};

struct BlockData {
  Kind kind = Kind::kDiagonal;
  Index order = 0;  // the length of a vector `constant`, or the order of a matrix one
  Array<double> constant;
  Array<double> weights;  // one for each constraint of a block of G; none in F
  Rows rows;
  Array<double> stack;  // lower triangles, as in linalg/triangles.hpp
  Entries entries;
  Array<double> vectors;
  Array<int> indices;
  Index offset = 0;            // in a flat vector
  Index first_constraint = 0;  // among those of all blocks

  bool in_G() const { return !weights.empty(); }
  bool is_matrix() const { return kind == Kind::kSemidefinite; }
  bool is_cone() const { return kind == Kind::kSecondOrder || kind == Kind::kImageNorms; }
  Index vector_length() const { return rows.count > 0 ? vectors.size() / rows.count : 0; }
  ConstMatrixView vector_columns() const { return {vectors.data(), vector_length(), rows.count}; }
  Index image_height() const { return indices.size() / std::max<Index>(1, vector_length()); }

  const double* coefficient(Index i) const { return stack.data() + i * triangle(order); }
  void write_coefficient(Index i, MatrixRef B) const;

  Index size() const;         // in a flat vector
  Index constraints() const;  // rows, cones, or one matrix
  Index dimension() const { return is_matrix() ? triangle(order) : size(); }
  // The number of eigenvalues, of which a cone has two.
  Index degree() const { return is_cone() ? 2 * constraints() : order; }

  template <class Flat>
  auto part(Flat&& flat) const {
    return flat.segment(offset, size());
  }
  MatrixView matrix(double* flat) const { return {flat + offset, order, order}; }
  ConstMatrixView matrix(const double* flat) const { return {flat + offset, order, order}; }

  // Calls visit(constraint, start, size), both counted within the block.
  template <class Visit>
  void for_each_constraint(const Visit& visit) const {
    const Index count = constraints(), usual = count > 0 ? size() / count : 0;
    for (Index i = 0, start = 0; i < count; ++i) {
      const Index run = kind == Kind::kSecondOrder ? indices[i] : usual;
      visit(i, start, run);
      start += run;
    }
  }

  // Calls visit(variable, coefficient) for one entry of a block that is not a matrix. Within an
  // image a variable may come twice.
  template <class Visit>
  void for_each_coefficient(Index entry, const Visit& visit) const {
    if (kind != Kind::kImageNorms) return rows.for_each(entry, visit);
    const Index width = vector_length(), run = 1 + image_height();
    const Index cone = entry / run, p = entry % run;
    if (p == 0) return rows.for_each(cone, visit);
    for (Index q = 0; q < width; ++q)
      visit(indices[(p - 1) * width + q], vectors[cone * width + q]);
  }
};

struct Problem {
  Array<double> c;
  std::vector<BlockData> blocks;
  Rows A;
  Array<double> b;

  Index size = 0;         // of a flat vector
  Index constraints = 0;  // of all blocks

  Index variables() const { return c.size(); }
  Index equalities() const { return b.size(); }
  void add(BlockData block);
  Index degree_of_F() const;
  // The least and the largest weight; infinity and zero if G is empty.
  std::pair<double, double> weight_range() const;
};

// The lower triangles of whole matrices that lie one after another.
Array<double> packed_stack(const Array<double>& matrices, Index order);

// The variables that a block depends on, in rising order.
Indices support_of(const BlockData& block);

// A primal-dual point or direction. S stands for the blocks' values and Z holds their duals, W
// included; both are flat.
struct Point {
  Point() = default;
  explicit Point(const Problem& problem);

  Vector x, y, S, Z;
};

}  // namespace maxdet
