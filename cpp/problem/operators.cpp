#include "problem/operators.hpp"

#include <cmath>

#include "linalg/elementwise.hpp"
#include "linalg/packets.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"
#include "linalg/triangles.hpp"

namespace maxdet {
namespace {

// Vectors are multiplied in runs, so that a million of them need no second copy.
constexpr Index kVectorRun = 512;
constexpr Index kStackRun = 4096;

double taken(double value, Taking taking) {
  if (taking == Taking::kValues) return value;
  if (taking == Taking::kPattern) return value == 0 ? 0 : 1;
  return taking == Taking::kSquares ? value * value : std::abs(value);
}

double taken_dot(const double* data, const double* other, Index size, Taking taking) {
  if (taking == Taking::kValues) return simd::dot(data, other, size);
  const ConstVectorView left(data, size), right(other, size);
  if (taking == Taking::kPattern) return pattern_of(left).dot(right);
  return taking == Taking::kSquares ? left.cwiseAbs2().dot(right) : left.cwiseAbs().dot(right);
}

void add_taken(double* to, double factor, const double* data, Index size, Taking taking) {
  if (factor == 0) return;
  if (taking == Taking::kValues) return simd::add_multiple(to, factor, data, size);
  const ConstVectorView from(data, size);
  if (taking == Taking::kSquares) {
    VectorView(to, size) += factor * from.cwiseAbs2();
  } else if (taking == Taking::kPattern) {
    VectorView(to, size) += factor * pattern_of(from);
  } else {
    VectorView(to, size) += factor * from.cwiseAbs();
  }
}

// Calls task(taking), with a constant for the two that every iteration needs.
template <class Task>
void with_constant(Taking taking, const Task& task) {
  if (taking == Taking::kValues) return task(std::integral_constant<Taking, Taking::kValues>());
  if (taking != Taking::kMagnitudes) return task(taking);
  task(std::integral_constant<Taking, Taking::kMagnitudes>());
}

template <class How>
inline double row_times(const Rows& rows, Index row, const double* x, How taking) {
  if (rows.is_dense())
    return taken_dot(rows.values.data() + row * rows.width, x, rows.width, taking);
  double sum = 0;
  rows.for_each(row, [&](int column, double value) { sum += taken(value, taking) * x[column]; });
  return sum;
}

template <class How>
inline void add_row(const Rows& rows, Index row, double factor, double* out, How taking) {
  if (rows.is_dense()) {
    return add_taken(out, factor, rows.values.data() + row * rows.width, rows.width, taking);
  }
  rows.for_each(row,
                [&](int column, double value) { out[column] += taken(value, taking) * factor; });
}

// Some of a block's vectors, as columns.
ConstMatrixView taken_vectors(const BlockData& block, Index first, Index count, Taking taking,
                              Scratch& scratch) {
  const Index size = block.vector_length();
  const double* data = block.vectors.data() + first * size;
  if (taking == Taking::kValues) return {data, size, count};
  VectorView copy = scratch.vector(size * count);
  copy.setZero();
  add_taken(copy.data(), 1, data, copy.size(), taking);
  return {copy.data(), size, count};
}

// Two halves are summed apart, whatever the threads.
void add_low_rank(const BlockData& block, const double* x, MatrixView out, Taking taking) {
  const auto add_vectors = [&](Index begin, Index end, MatrixView to) {
    for (Index first = begin; first < end; first += kVectorRun) {
      Scratch scratch;
      const Index count = std::min(kVectorRun, end - first);
      const ConstMatrixView V = taken_vectors(block, first, count, taking, scratch);
      MatrixView weighted = scratch.matrix(block.order, count);
      for (Index i = 0; i < count; ++i) {
        const double weight = row_times(block.rows, first + i, x, taking);
        simd::copy_multiple(&weighted(0, i), weight, V.data() + i * block.order, block.order);
      }
      add_product(to, weighted, V.transpose(), kLowerResult);
    }
  };
  const Index total = block.rows.count;
  if (total <= kVectorRun) {
    add_vectors(0, total, out);
  } else {
    Scratch scratch;
    MatrixView second = scratch.matrix(block.order, block.order);
    parallel_for(2, total * square(block.order + 4), [&](Index half) {
      add_vectors(half * total / 2, (half + 1) * total / 2, half == 0 ? out : second.setZero());
    });
    out += second;
  }
  mirror(out);
}

// v'Z v = v'T v for the triangle T that has twice Z's entries off the diagonal.
void add_low_rank_adjoint(const BlockData& block, ConstMatrixView Z, double* out, Taking taking) {
  constexpr Index kRunsTogether = 16;
  const Index order = block.order, total = block.rows.count;
  Scratch outer;
  MatrixView T = outer.matrix(order, order);
  T.triangularView<Eigen::StrictlyUpper>().setZero();
  T.triangularView<Eigen::Lower>() = 2 * Z;
  T.diagonal() = Z.diagonal();
  VectorView forms = outer.vector(std::min(total, kRunsTogether * kVectorRun));
  for (Index base = 0; base < total; base += forms.size()) {
    const Index batch = std::min(forms.size(), total - base);
    parallel_runs(batch, kVectorRun, batch * square(order + 4), [&](Index first, Index count) {
      Scratch scratch;
      const ConstMatrixView V = taken_vectors(block, base + first, count, taking, scratch);
      MatrixView images = scratch.matrix(order, count);
      multiply(images, T, V, kLowerLeft);
      for (Index i = 0; i < count; ++i) {
        forms[first + i] = simd::dot(&images(0, i), V.data() + i * order, order);
      }
    });
    for (Index i = 0; i < batch; ++i) add_row(block.rows, base + i, forms[i], out, taking);
  }
}

// out += columns factors. Threads take runs of whole packets, which round alike however many there
// are.
void add_combination(ConstMatrixView columns, const double* factors, double* out, Taking taking) {
  constexpr Index kShortestRun = 64;
  const Index size = columns.rows();
  const double flops = kStreamCost * columns.size();
  const Index runs = std::max<Index>(Team::width(flops), size / kStackRun);
  const Index run = std::max(kShortestRun, (size / runs / simd::kWidth + 1) * simd::kWidth);
  parallel_runs(size, run, flops, [&](Index first, Index count) {
    for (Index j = 0; j < columns.cols(); ++j) {
      add_taken(out + first, factors[j], columns.data() + j * size + first, count, taking);
    }
  });
}

void add_stack(const BlockData& block, const double* x, MatrixView out, Taking taking) {
  Scratch scratch;
  VectorView sum = scratch.vector(block.dimension()),
             factors = scratch.vector(block.indices.size());
  for (Index i = 0; i < factors.size(); ++i) factors[i] = x[block.indices[i]];
  add_combination({block.stack.data(), sum.size(), factors.size()}, factors.data(),
                  sum.setZero().data(), taking);
  add_unpacked(sum.data(), out);
}

void add_stack_adjoint(const BlockData& block, ConstMatrixView Z, double* out, Taking taking) {
  constexpr Index kMatricesTogether = 8;
  Scratch scratch;
  VectorView packed = scratch.vector(block.dimension());
  pack_lower(Z, packed.data(), 2);
  parallel_runs(block.indices.size(), kMatricesTogether, kStreamCost * block.stack.size(),
                [&](Index first, Index count) {
                  for (Index i = first; i < first + count; ++i) {
                    out[block.indices[i]] +=
                        taken_dot(block.coefficient(i), packed.data(), packed.size(), taking);
                  }
                });
}

void add_matrix(const BlockData& block, const double* x, MatrixView out, Taking taking) {
  if (!block.stack.empty()) add_stack(block, x, out, taking);
  const Entries& entries = block.entries;
  for (Index at = 0; at < entries.size(); ++at) {
    const int p = entries.row[at], q = entries.column[at];
    out(q, p) = out(p, q) += taken(entries.value[at], taking) * x[entries.variable[at]];
  }
  if (block.rows.count > 0) add_low_rank(block, x, out, taking);
}

void add_matrix_adjoint(const BlockData& block, ConstMatrixView Z, double* out, Taking taking) {
  if (!block.stack.empty()) add_stack_adjoint(block, Z, out, taking);
  const Entries& entries = block.entries;
  for (Index at = 0; at < entries.size(); ++at) {
    const int p = entries.row[at], q = entries.column[at];
    out[entries.variable[at]] += (p == q ? 1 : 2) * taken(entries.value[at], taking) * Z(p, q);
  }
  if (block.rows.count > 0) add_low_rank_adjoint(block, Z, out, taking);
}

void add_image(const BlockData& block, const double* x, MatrixView cones, Taking taking) {
  Scratch scratch;
  MatrixView transposed = scratch.matrix(block.vector_length(), block.image_height());
  for (Index i = 0; i < transposed.size(); ++i) transposed(i) = x[block.indices[i]];
  add_product(cones.bottomRows(transposed.cols()), transposed.transpose(),
              taken_vectors(block, 0, block.order, taking, scratch));
  for (Index i = 0; i < block.order; ++i) cones(0, i) += row_times(block.rows, i, x, taking);
}

void add_image_adjoint(const BlockData& block, ConstMatrixView cones, double* out, Taking taking) {
  Scratch scratch;
  MatrixView transposed = scratch.matrix(block.vector_length(), block.image_height());
  multiply(transposed, taken_vectors(block, 0, block.order, taking, scratch),
           cones.bottomRows(transposed.cols()).transpose());
  for (Index i = 0; i < transposed.size(); ++i) out[block.indices[i]] += transposed(i);
  for (Index i = 0; i < block.order; ++i) add_row(block.rows, i, cones(0, i), out, taking);
}

}  // namespace

void add_linear(const Rows& rows, ConstVectorRef x, VectorRef out, Taking taking) {
  with_constant(taking, [&](auto how) {
    parallel_runs(rows.count, kVectorRun, kStreamCost * rows.stored(),
                  [&](Index first, Index count) {
                    for (Index row = first; row < first + count; ++row)
                      out[row] += row_times(rows, row, x.data(), how);
                  });
  });
}

void add_adjoint(const Rows& rows, ConstVectorRef y, VectorRef out, Taking taking) {
  if (rows.is_dense()) return add_combination(rows.transposed(), y.data(), out.data(), taking);
  with_constant(taking, [&](auto how) {
    for (Index row = 0; row < rows.count; ++row) {
      if (y[row] != 0) add_row(rows, row, y[row], out.data(), how);
    }
  });
}

void add_linear(const BlockData& block, ConstVectorRef x, VectorRef part, Taking taking) {
  if (block.is_matrix()) {
    add_matrix(block, x.data(), {part.data(), block.order, block.order}, taking);
  } else if (block.kind == Kind::kImageNorms) {
    add_image(block, x.data(), {part.data(), 1 + block.image_height(), block.order}, taking);
  } else {
    add_linear(block.rows, x, part, taking);
  }
}

void add_adjoint(const BlockData& block, ConstVectorRef part, VectorRef out, Taking taking) {
  if (block.is_matrix()) {
    add_matrix_adjoint(block, {part.data(), block.order, block.order}, out.data(), taking);
  } else if (block.kind == Kind::kImageNorms) {
    const Index run = 1 + block.image_height();
    add_image_adjoint(block, {part.data(), run, block.order}, out.data(), taking);
  } else {
    add_adjoint(block.rows, part, out, taking);
  }
}

void add_linear(const Problem& problem, ConstVectorRef x, VectorRef flat, Taking taking) {
  for (const BlockData& block : problem.blocks) add_linear(block, x, block.part(flat), taking);
}

void add_adjoint(const Problem& problem, ConstVectorRef flat, ConstVectorRef y, VectorRef out,
                 Taking taking) {
  for (const BlockData& block : problem.blocks) add_adjoint(block, block.part(flat), out, taking);
  add_adjoint(problem.A, y, out, taking);
}

void write_constants(const Problem& problem, VectorRef flat) {
  for (const BlockData& block : problem.blocks) {
    auto part = block.part(flat);
    if (block.kind != Kind::kImageNorms) {
      part = view(block.constant);
      continue;
    }
    part.setZero();
    block.for_each_constraint(
        [&](Index i, Index start, Index) { part[start] = block.constant[i]; });
  }
}

void evaluate(const Problem& problem, ConstVectorRef x, VectorRef flat) {
  write_constants(problem, flat);
  add_linear(problem, x, flat);
}

}  // namespace maxdet
