#include "problem/rows.hpp"

#include <algorithm>

namespace maxdet {
namespace {

constexpr Index kRowChunk = 512, kListedFirst = 64;

}  // namespace

Index Rows::nonzeros(Index row) const {
  if (storage == Storage::kSparse) return starts[row + 1] - starts[row];
  if (!is_dense()) return 1;
  return std::lround(pattern_of(ConstVectorView(values.data() + row * width, width)).sum());
}

Indices Rows::support(Index first, Index rows) const {
  Indices list;
  for (Index row = first; row < first + rows; ++row) {
    // The rows of one constraint mostly repeat the columns that the first has listed.
    Index at = 0;
    for_each(row, [&](int i, double) {
      while (at < length(list) && at < kListedFirst && list[at] < i) ++at;
      if (at == length(list) || list[at] != i) list.push_back(i);
    });
  }
  std::sort(list.begin(), list.end());
  list.erase(std::unique(list.begin(), list.end()), list.end());
  return list;
}

Rows Rows::selected(const Indices& rows) const {
  if (is_dense()) return dense(length(rows), width, gather(values, rows, width));
  RowsBuilder builder;
  for (const int row : rows) builder.copy_row(*this, row);
  return builder.finish();
}

void Rows::add_linear(ConstVectorRef x, VectorRef out, Entrywise f, Index first) const {
  if (out.size() == 0) return;
  if (storage == Storage::kIdentity) {
    out += x.segment(first, out.size());
    return;
  }
  const double flops = kStreamCost * stored() * out.size() / count;
  with_constant(f, [&](auto g) {
    parallel_chunks(out.size(), kRowChunk, flops, [&](Index begin, Index size) {
      if (is_dense()) {
        return add_dots(g, &out[begin], {values.data() + (first + begin) * width, width, size},
                        x.data());
      }
      for (Index i = begin, row = first + begin; i < begin + size; ++i, ++row) {
        double sum = 0;
        for (int at = starts[row]; at < starts[row + 1]; ++at) {
          sum += mapped(g, values[at]) * x[columns[at]];
        }
        out[i] += sum;
      }
    });
  });
}

void Rows::add_adjoint(ConstVectorRef y, VectorRef out, Entrywise f, Index first) const {
  if (storage == Storage::kIdentity) {
    out.segment(first, y.size()) += y;
  } else if (is_dense()) {
    add_combination(f, out.data(), {values.data() + first * width, width, y.size()}, y.data());
  } else {
    with_constant(f, [&](auto g) {
      for (Index i = 0, row = first; i < y.size(); ++i, ++row) {
        const double factor = y[i];
        if (factor == 0) continue;
        for (int at = starts[row]; at < starts[row + 1]; ++at) {
          out[columns[at]] += mapped(g, values[at]) * factor;
        }
      }
    });
  }
}

void Rows::list_variables(Indices& list) const {
  list.insert(list.end(), columns.begin(), columns.end());
  for (int i = 0; i < count && storage == Storage::kIdentity; ++i) list.push_back(i);
  for (int i = 0; i < width; ++i) {
    if ((transposed().row(i).array() != 0).any()) list.push_back(i);
  }
}

Rows Rows::with_variable(int variable, ConstVectorRef column) const {
  RowsBuilder rows;
  for (Index row = 0; row < count; ++row) {
    for_each(row, [&](int i, double value) { rows.add(i, value); });
    rows.add(variable, column[row]);
    rows.end_row();
  }
  return rows.finish();
}

void RowsBuilder::copy_row(const Rows& rows, Index row, double factor) {
  rows.for_each(row, [&](int i, double value) { add(i, factor * value); });
  end_row();
}

Rows RowsBuilder::finish() {
  const Index count = length(starts_) - 1;
  return {Rows::Storage::kSparse, count, 0, std::move(values_), std::move(starts_),
          std::move(columns_)};
}

}  // namespace maxdet
