#include "problem/entrywise.hpp"

namespace maxdet {
namespace {

using simd::kWidth;
using simd::Packet;

// Up to this length, a call for each column costs more than its arithmetic. Four go together, so
// that their sums overlap.
constexpr Index kShortColumn = 64;
constexpr int kShortColumnsTogether = 4;

Packet load_mapped(Entrywise f, const double* from) {
  using namespace Eigen::internal;
  const Packet a = simd::load(from);
  if (f == Entrywise::kValues) return a;
  if (f == Entrywise::kPattern) return pandnot(simd::broadcast(1), pcmp_eq(a, simd::broadcast(0)));
  return f == Entrywise::kSquares ? simd::times(a, a) : pabs(a);
}

// Calls visit(first, count) on groups of columns, with a constant count.
template <class Visit>
void in_groups(Index total, const Visit& visit) {
  Index j = 0;
  for (; j + kShortColumnsTogether <= total; j += kShortColumnsTogether) {
    visit(j, std::integral_constant<int, kShortColumnsTogether>());
  }
  for (; j < total; ++j) visit(j, std::integral_constant<int, 1>());
}

template <class F>
MAXDET_FLATTEN void add_short_dots(F f, double* to, ConstMatrixView columns, const double* x) {
  const Index size = columns.rows(), whole = size / kWidth * kWidth;
  in_groups(columns.cols(), [&](Index first, auto together) {
    constexpr int kCount = decltype(together)::value;
    const double* a = columns.data() + first * size;
    Packet sums[kCount];
    MAXDET_UNROLL for (Packet& sum : sums) sum = simd::broadcast(0);
    for (Index i = 0; i < whole; i += kWidth) {
      const Packet factors = simd::load(x + i);
      MAXDET_UNROLL for (int k = 0; k < kCount; ++k) {
        sums[k] = simd::times_plus(load_mapped(f, a + k * size + i), factors, sums[k]);
      }
    }
    MAXDET_UNROLL for (int k = 0; k < kCount; ++k) {
      double sum = Eigen::internal::predux(sums[k]);
      for (Index i = whole; i < size; ++i) sum += mapped(f, a[k * size + i]) * x[i];
      to[first + k] += sum;
    }
  });
}

template <class F>
MAXDET_FLATTEN void add_short_combination(F f, double* to, ConstMatrixView columns,
                                          const double* factors) {
  const Index size = columns.rows(), whole = size / kWidth * kWidth;
  in_groups(columns.cols(), [&](Index first, auto together) {
    constexpr int kCount = decltype(together)::value;
    const double *a = columns.data() + first * size, *own = factors + first;
    if (std::all_of(own, own + kCount, [](double factor) { return factor == 0; })) return;
    for (Index i = 0; i < whole; i += kWidth) {
      Packet sum = simd::times(load_mapped(f, a + i), simd::broadcast(own[0]));
      MAXDET_UNROLL for (int k = 1; k < kCount; ++k) {
        sum = simd::times_plus(load_mapped(f, a + k * size + i), simd::broadcast(own[k]), sum);
      }
      simd::store(to + i, Eigen::internal::padd(sum, simd::load(to + i)));
    }
    for (Index i = whole; i < size; ++i) {
      double sum = 0;
      MAXDET_UNROLL for (int k = 0; k < kCount; ++k) sum += mapped(f, a[k * size + i]) * own[k];
      to[i] += sum;
    }
  });
}

}  // namespace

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

void add_dots(Entrywise f, double* to, ConstMatrixView columns, const double* x) {
  const Index size = columns.rows();
  if (size > kShortColumn) {
    for (Index j = 0; j < columns.cols(); ++j) to[j] += dot(f, columns.data() + j * size, x, size);
    return;
  }
  with_constant(f, [&](auto g) { add_short_dots(g, to, columns, x); });
}

// Threads take chunks of whole packets, which round alike however many there are.
void add_combination(Entrywise f, double* to, ConstMatrixView columns, const double* factors) {
  constexpr Index kMinChunk = 64, kCachedChunk = 4096;
  const Index size = columns.rows();
  if (size <= kShortColumn) {
    return with_constant(f, [&](auto g) { add_short_combination(g, to, columns, factors); });
  }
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
