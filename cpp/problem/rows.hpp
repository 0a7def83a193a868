// A matrix stored by rows, as the linear map x -> A x.
#pragma once

#include "problem/array.hpp"
#include "problem/entrywise.hpp"

namespace maxdet {

// It has one column for each variable. A dense one may omit the last ones.
struct Rows {
  enum class Storage { kSparse, kDense, kIdentity };

  static Rows dense(Index count, Index width, Array<double> values) {
    return {Storage::kDense, count, width, std::move(values), {}, {}};
  }
  static Rows identity(Index count) { return {Storage::kIdentity, count, 0, {}, {}, {}}; }

  Storage storage = Storage::kSparse;
  Index count = 0;
  Index width = 0;  // of a dense matrix
  Array<double> values;
  Array<int> starts, columns;

  bool is_dense() const { return storage == Storage::kDense; }
  ConstMatrixView transposed() const { return {values.data(), width, count}; }
  Index stored() const { return storage == Storage::kIdentity ? count : values.size(); }
  double flops() const { return (is_dense() ? 1 : 2) * kStreamCost * stored(); }
  Index nonzeros(Index row) const;
  // The columns that some consecutive rows use, in rising order.
  Indices support(Index first, Index rows) const;
  Rows selected(const Indices& rows) const;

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

  // out += f(A) x and out += f(A)'y, where A is the rows from `first` on, as many as out or y has.
  void add_linear(ConstVectorRef x, VectorRef out, Entrywise f = {}, Index first = 0) const;
  void add_adjoint(ConstVectorRef y, VectorRef out, Entrywise f = {}, Index first = 0) const;
  void list_variables(Indices& list) const;
  Rows with_variable(int variable, ConstVectorRef column) const;
};

// Builds sparse rows; within a row, columns must rise.
class RowsBuilder {
 public:
  void add(int column, double value) {
    if (value == 0) return;
    columns_.push_back(column);
    values_.push_back(value);
  }
  void end_row() { starts_.push_back(static_cast<int>(columns_.size())); }
  // A whole row of another matrix.
  void copy_row(const Rows& rows, Index row, double factor = 1);
  Rows finish();

 private:
  std::vector<double> values_;
  Indices starts_{0}, columns_;
};

}  // namespace maxdet
