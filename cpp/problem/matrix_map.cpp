#include "problem/matrix_map.hpp"

#include "linalg/forms.hpp"
#include "linalg/product.hpp"
#include "linalg/triangles.hpp"

namespace maxdet {
namespace {

// Vectors are multiplied in chunks, so that a million of them need no second copy.
constexpr Index kVectorChunk = 512;

ConstMatrixView vector_chunk(const MatrixMap& map, Index first, Index count) {
  return {map.vectors.data() + first * map.order, map.order, count};
}

// The vectors whose weights are not zero. Those weights move to the front.
ConstMatrixView with_weight(ConstMatrixView V, VectorView weights, Scratch& scratch) {
  const Index count = (weights.array() != 0).count();
  if (count == V.cols()) return V;
  MatrixView kept = scratch.matrix(V.rows(), V.cols());
  for (Index i = 0, used = 0; used < count; ++i) {
    if (weights[i] == 0) continue;
    kept.col(used) = V.col(i);
    weights[used++] = weights[i];
  }
  return {kept.data(), V.rows(), count};
}

// Two halves are summed apart, whatever the threads.
void add_low_rank(const MatrixMap& map, ConstVectorRef x, MatrixView out, Entrywise f) {
  const Index order = map.order, total = map.mixing.count;
  const auto add_vectors = [&](Index begin, Index end, MatrixView to) {
    for (Index first = begin; first < end; first += kVectorChunk) {
      Scratch scratch;
      const Index count = std::min(kVectorChunk, end - first);
      VectorView weights = scratch.vector(count);
      map.mixing.add_linear(x, weights.setZero(), f, first);
      const ConstMatrixView V = with_weight(vector_chunk(map, first, count), weights, scratch);
      if (V.cols() > 0) add_outer_products(to, mapped(f, V, scratch), weights.data());
    }
  };
  if (total <= kVectorChunk) {
    add_vectors(0, total, out);
  } else {
    Scratch scratch;
    MatrixView second = scratch.matrix(order, order);
    parallel_for(2, total * square(order + 4), [&](Index half) {
      add_vectors(half * total / 2, (half + 1) * total / 2, half == 0 ? out : second.setZero());
    });
    out += second;
  }
  mirror(out);
}

// v'Z v = v'T v for the triangle T that has twice Z's entries off the diagonal.
void add_low_rank_adjoint(const MatrixMap& map, ConstMatrixView Z, VectorRef out, Entrywise f) {
  constexpr Index kChunksTogether = 16;
  const Index order = map.order, total = map.mixing.count;
  Scratch outer;
  MatrixView T = outer.matrix(order, order);
  for_column_chunks(order, order, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      std::fill_n(&T(0, j), j, 0.0);
      simd::copy_multiple(&T(j, j), 2, Z.data() + j * order + j, order - j);
      T(j, j) = Z(j, j);
    }
  });
  VectorView forms = outer.vector(std::min(total, kChunksTogether * kVectorChunk));
  for (Index base = 0; base < total; base += forms.size()) {
    const Index batch = std::min(forms.size(), total - base);
    parallel_chunks(batch, kVectorChunk, batch * square(order + 4), [&](Index first, Index count) {
      Scratch scratch;
      const ConstMatrixView V = mapped(f, vector_chunk(map, base + first, count), scratch);
      quadratic_forms({T.data(), order, order}, V, &forms[first]);
    });
    map.mixing.add_adjoint(forms.head(batch), out, f, base);
  }
}

void add_stack(const MatrixMap& map, ConstVectorRef x, MatrixView out, Entrywise f) {
  Scratch scratch;
  VectorView sum = scratch.vector(map.dimension());
  VectorView factors = scratch.vector(map.stack_variables.size());
  for (Index k = 0; k < factors.size(); ++k) factors[k] = x[map.stack_variables[k]];
  add_combination(f, sum.setZero().data(), {map.stack.data(), sum.size(), factors.size()},
                  factors.data());
  add_unpacked(sum.data(), out);
}

void add_stack_adjoint(const MatrixMap& map, ConstMatrixView Z, VectorRef out, Entrywise f) {
  constexpr Index kMatricesTogether = 8;
  Scratch scratch;
  VectorView packed = scratch.vector(map.dimension());
  pack_lower(Z, packed.data(), 2);
  const double flops = kStreamCost * map.stack.size();
  parallel_chunks(map.stack_variables.size(), kMatricesTogether, flops, [&](Index at, Index count) {
    for (Index k = at; k < at + count; ++k) {
      out[map.stack_variables[k]] += dot(f, map.coefficient(k), packed.data(), packed.size());
    }
  });
}

void add_entries(const Entries& entries, ConstVectorRef x, MatrixView out, Entrywise f) {
  for (Index at = 0; at < entries.size(); ++at) {
    const int p = entries.row[at], q = entries.column[at];
    out(q, p) = out(p, q) += mapped(f, entries.value[at]) * x[entries.variable[at]];
  }
}

void add_entries_adjoint(const Entries& entries, const double* Z, Index order, VectorRef out,
                         Entrywise f) {
  for (Index at = 0; at < entries.size(); ++at) {
    const int p = entries.row[at], q = entries.column[at];
    out[entries.variable[at]] += (p == q ? 1 : 2) * mapped(f, entries.value[at]) * Z[p + q * order];
  }
}

void add_framed(const MatrixMap& map, ConstVectorRef x, MatrixView out, Entrywise f) {
  Scratch scratch;
  MatrixView inner = scratch.matrix(map.inner_order(), map.inner_order());
  MatrixView outer = scratch.matrix(map.order, map.order);
  add_entries(map.entries, x, inner.setZero(), f);
  congruence(outer, mapped(f, map.frame_columns(), scratch), inner);
  out += outer;
}

void add_framed_adjoint(const MatrixMap& map, ConstMatrixView Z, VectorRef out, Entrywise f) {
  Scratch scratch;
  MatrixView inner = scratch.matrix(map.inner_order(), map.inner_order());
  congruence(inner, mapped(f, map.frame_columns(), scratch).transpose(), Z);
  add_entries_adjoint(map.entries, inner.data(), inner.rows(), out, f);
}

// An entry's part is value (a b' + b a'), or value a a', for two columns of the frame.
void add_framed_norms(const MatrixMap& map, VectorRef out) {
  Scratch scratch;
  MatrixView gram = scratch.matrix(map.inner_order(), map.inner_order());
  multiply(gram, map.frame_columns().transpose(), map.frame_columns(), kLowerResult);
  const Entries& entries = map.entries;
  for (Index at = 0; at < entries.size(); ++at) {
    const int p = entries.row[at], q = entries.column[at];
    const double squares = (p == q ? 0.5 : 2) * (gram(p, p) * gram(q, q) + square(gram(p, q)));
    out[entries.variable[at]] += std::abs(entries.value[at]) * std::sqrt(squares);
  }
}

}  // namespace

void EntriesBuilder::add(int variable, int row, int column, double value) {
  if (value == 0) return;
  variable_.push_back(variable);
  row_.push_back(row);
  column_.push_back(column);
  value_.push_back(value);
}

Entries EntriesBuilder::finish() {
  return {std::move(variable_), std::move(row_), std::move(column_), std::move(value_)};
}

double MatrixMap::flops() const {
  return kStreamCost * (stack.size() + 3.0 * entries.size()) + mixing.flops() +
         vectors.size() * (kStreamCost + order) + frame.size() * (2.0 * inner_order() + order);
}

void MatrixMap::write_coefficient(Index k, MatrixRef B) const {
  add_unpacked(coefficient(k), B.setZero());
}

void MatrixMap::add_coefficient_norms(VectorRef out) const {
  if (!frame.empty()) return add_framed_norms(*this, out);
  for (Index k = 0; k < stack_variables.size(); ++k) {
    const ConstVectorView B(coefficient(k), dimension());
    double diagonal = 0;
    for (Index q = 0; q < order; ++q) diagonal += square(B[column_start(order, q)]);
    out[stack_variables[k]] += std::sqrt(2 * B.squaredNorm() - diagonal);
  }
  entries.for_each_coefficient([&](int variable, Index begin, Index end) {
    double squares = 0;
    for (Index at = begin; at < end; ++at) {
      squares += (entries.row[at] == entries.column[at] ? 1 : 2) * square(entries.value[at]);
    }
    out[variable] += std::sqrt(squares);
  });
  for (Index first = 0; first < mixing.count; first += kVectorChunk) {
    Scratch scratch;
    VectorView lengths = scratch.vector(std::min(kVectorChunk, mixing.count - first));
    squared_lengths(vector_chunk(*this, first, lengths.size()), lengths.data());
    mixing.add_adjoint(lengths, out, Entrywise::kMagnitudes, first);
  }
}

void MatrixMap::add_linear(ConstVectorRef x, VectorRef out, Entrywise f) const {
  MatrixView matrix(out.data(), order, order);
  if (!frame.empty()) return add_framed(*this, x, matrix, f);
  if (!stack.empty()) add_stack(*this, x, matrix, f);
  add_entries(entries, x, matrix, f);
  if (mixing.count > 0) add_low_rank(*this, x, matrix, f);
}

void MatrixMap::add_adjoint(ConstVectorRef Z, VectorRef out, Entrywise f) const {
  const ConstMatrixView matrix(Z.data(), order, order);
  if (!frame.empty()) return add_framed_adjoint(*this, matrix, out, f);
  if (!stack.empty()) add_stack_adjoint(*this, matrix, out, f);
  add_entries_adjoint(entries, Z.data(), order, out, f);
  if (mixing.count > 0) add_low_rank_adjoint(*this, matrix, out, f);
}

void MatrixMap::list_variables(Indices& list) const {
  mixing.list_variables(list);
  list.insert(list.end(), entries.variable.begin(), entries.variable.end());
  list.insert(list.end(), stack_variables.begin(), stack_variables.end());
}

MatrixMap MatrixMap::with_variable(int variable, ConstVectorRef coefficient) const {
  EntriesBuilder all;
  for (Index at = 0; at < entries.size(); ++at) {
    all.add(entries.variable[at], entries.row[at], entries.column[at], entries.value[at]);
  }
  const int first = frame.empty() ? 0 : static_cast<int>(inner_order());
  for (int p = 0; p < order; ++p) {
    all.add(variable, first + p, first + p, coefficient[p * (order + 1)]);
  }
  MatrixMap map = *this;
  if (!frame.empty()) {  // it gains the columns of the identity
    std::vector<double> columns(frame.begin(), frame.end());
    columns.resize(frame.size() + size());
    for (int p = 0; p < order; ++p) columns[frame.size() + p * (order + 1)] = 1;
    map.frame = std::move(columns);
  }
  map.entries = all.finish();
  return map;
}

Array<double> packed_stack(const Array<double>& matrices, Index order) {
  const Index count = matrices.size() / (order * order);
  std::vector<double> stack(count * triangle(order));
  for (Index i = 0; i < count; ++i) {
    pack_lower(ConstMatrixView(&matrices[i * order * order], order, order),
               &stack[i * triangle(order)]);
  }
  return stack;
}

}  // namespace maxdet
