#include "problem/entrywise.hpp"

namespace maxdet {

double dot(Entrywise f, const double* a, const double* b, Index size) {
  if (f == Entrywise::kValues) return simd::dot(a, b, size);
  const ConstVectorView left(a, size), right(b, size);
  if (f == Entrywise::kPattern) return pattern_of(left).dot(right);
  return f == Entrywise::kSquares ? left.cwiseAbs2().dot(right) : left.cwiseAbs().dot(right);
}

void add_multiple(Entrywise f, double* to, double factor, const double* a, Index size) {
  if (factor == 0) return;
  if (f == Entrywise::kValues) return simd::add_multiple(to, factor, a, size);
  const ConstVectorView from(a, size);
  if (f == Entrywise::kSquares) {
    VectorView(to, size) += factor * from.cwiseAbs2();
  } else if (f == Entrywise::kPattern) {
    VectorView(to, size) += factor * pattern_of(from);
  } else {
    VectorView(to, size) += factor * from.cwiseAbs();
  }
}

// Threads take chunks of whole packets, which round alike however many there are.
void add_combination(Entrywise f, double* to, ConstMatrixView columns, const double* factors) {
  constexpr Index kMinChunk = 64, kCachedChunk = 4096;
  const Index size = columns.rows();
  const double flops = kStreamCost * columns.size();
  const Index chunks = std::max<Index>(Team::width(flops), size / kCachedChunk);
  const Index chunk = std::max(kMinChunk, (size / chunks / simd::kWidth + 1) * simd::kWidth);
  parallel_chunks(size, chunk, flops, [&](Index first, Index count) {
    for (Index j = 0; j < columns.cols(); ++j) {
      add_multiple(f, to + first, factors[j], columns.data() + j * size + first, count);
    }
  });
}

ConstMatrixView mapped(Entrywise f, ConstMatrixView a, Scratch& scratch) {
  if (f == Entrywise::kValues) return a;
  VectorView copy = scratch.vector(a.size());
  parallel_chunks(a.size(), kElementChunk, 2 * kStreamCost * a.size(), [&](Index at, Index count) {
    add_multiple(f, copy.segment(at, count).setZero().data(), 1, a.data() + at, count);
  });
  return {copy.data(), a.rows(), a.cols()};
}

}  // namespace maxdet
