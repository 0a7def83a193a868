#include "linalg/product.hpp"

#include <cmath>

#include "linalg/packets.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

using simd::kWidth;
using simd::Packet;

// Goto's scheme: a tile of C stays in registers, a strip of B in the first cache, and a packed
// panel of A in the second.
constexpr Index kTilePackets = 3;
constexpr Index kTileRows = kTilePackets * kWidth;
constexpr Index kTileColumns = kWidth == 8 ? 8 : 4;
constexpr Index kPanelDepth = 256;
constexpr Index kPanelRows = 120;
constexpr Index kPanelColumns = 1024;
// Rows of B that lie further apart than this are worth packing.
constexpr Index kFarStride = 128;
constexpr Index kTransposeTile = 16;

struct Product {
  double* C;
  Index stride;
  Operand A, B;
  unsigned shape;
  double factor;
  bool accumulate;
};

// Up to kTileColumns columns of B, from some depth on.
struct Strip {
  const double* data;
  Index down, across, columns;
};

template <int Packets>
void multiply_tile(const double* a, const Strip& b, Index depth, double factor, bool accumulate,
                   double* c, Index stride, Index rows) {
  Packet sums[kTileColumns][Packets];
  const double* column[kTileColumns];
  MAXDET_UNROLL for (Index j = 0; j < kTileColumns; ++j) {
    column[j] = b.data + std::min(j, b.columns - 1) * b.across;
    MAXDET_UNROLL for (int i = 0; i < Packets; ++i) sums[j][i] = simd::broadcast(0);
  }
  const Index down = b.down;
  for (Index k = 0, at = 0; k < depth; ++k, at += down, a += kTileRows) {
    Packet left[Packets];
    MAXDET_UNROLL for (int i = 0; i < Packets; ++i) left[i] = simd::load(a + i * kWidth);
    MAXDET_UNROLL for (Index j = 0; j < kTileColumns; ++j) {
      const Packet right = simd::broadcast(column[j][at]);
      MAXDET_UNROLL for (int i = 0; i < Packets; ++i) {
        sums[j][i] = simd::times_plus(left[i], right, sums[j][i]);
      }
    }
  }
  const Packet factors = simd::broadcast(factor);
  const Index in_last = rows - (Packets - 1) * kWidth;
  MAXDET_UNROLL for (Index j = 0; j < kTileColumns; ++j) {
    if (j >= b.columns) break;
    MAXDET_UNROLL for (int i = 0; i < Packets; ++i) {
      double* to = c + j * stride + i * kWidth;
      if (i + 1 < Packets || in_last == kWidth) {
        simd::store(to, accumulate ? simd::times_plus(factors, sums[j][i], simd::load(to))
                                   : simd::times(factors, sums[j][i]));
        continue;
      }
      double edge[kWidth];
      simd::store(edge, simd::times(factors, sums[j][i]));
      MAXDET_UNROLL for (Index r = 0; r + 1 < kWidth; ++r) {
        if (r < in_last) to[r] = accumulate ? to[r] + edge[r] : edge[r];
      }
    }
  }
}

// Rows of A as tiles of kTileRows, each stored depth by depth and padded with zeros.
void pack_left(const Operand& A, Index row, Index rows, Index from, Index depth, double* to) {
  const Index down = A.down, across = A.across;
  for (Index first = 0; first < rows; first += kTileRows) {
    const Index height = std::min(kTileRows, rows - first);
    const double* source = A.at(row + first, from);
    for (Index k = 0; k < depth; ++k, to += kTileRows, source += across) {
      if (height == kTileRows && down == 1) {
        MAXDET_UNROLL for (Index i = 0; i < kTileRows; i += kWidth) {
          simd::store(to + i, simd::load(source + i));
        }
      } else {
        for (Index i = 0; i < kTileRows; ++i) to[i] = i < height ? source[i * down] : 0;
      }
    }
  }
}

// Columns of a transposed B as strips, each stored depth by depth.
void pack_right(const Operand& B, Index column, Index columns, Index from, Index depth,
                double* to) {
  constexpr Index kRun = 8;  // depths at a time, so that both sides use whole cache lines
  for (Index run = 0; run < depth; run += kRun) {
    for (Index first = 0; first < columns; first += kTileColumns) {
      const Index width = std::min(kTileColumns, columns - first);
      for (Index k = run; k < std::min(run + kRun, depth); ++k) {
        const double* source = B.at(from + k, column + first);
        double* target = to + first * depth + k * kTileColumns;
        if (width == kTileColumns) {
          MAXDET_UNROLL for (Index j = 0; j < kTileColumns; j += kWidth) {
            simd::store(target + j, simd::load(source + j));
          }
        } else {
          std::copy_n(source, width, target);
        }
      }
    }
  }
}

struct Range {
  Index begin, end;
  Index size() const { return end - begin; }
};

// The depths at which both factors of these rows and columns can be nonzero.
Range nonzero_depths(unsigned shape, Range rows, Range columns, Range depths) {
  if (shape & kLowerLeft) depths.end = std::min(depths.end, rows.end);
  if (shape & kUpperLeft) depths.begin = std::max(depths.begin, rows.begin);
  if (shape & kLowerRight) depths.begin = std::max(depths.begin, columns.begin);
  if (shape & kUpperRight) depths.end = std::min(depths.end, columns.end);
  return depths;
}

void multiply_panel(const Product& p, Range rows, Range columns, Range depths, const double* left,
                    const double* right) {
  const bool accumulate = p.accumulate || depths.begin > 0;
  for (Index j = columns.begin; j < columns.end; j += kTileColumns) {
    const Index width = std::min(kTileColumns, columns.end - j);
    for (Index i = rows.begin; i < rows.end; i += kTileRows) {
      const Index height = std::min(kTileRows, rows.end - i);
      if ((p.shape & kLowerResult) && i + height <= j) continue;
      Range k = nonzero_depths(p.shape, {i, i + height}, {j, j + width}, depths);
      if (k.size() <= 0 && accumulate) continue;
      if (k.size() <= 0) k = {depths.begin, depths.begin};
      const Index skipped = k.begin - depths.begin;
      const double* a = left + (i - rows.begin) * depths.size() + skipped * kTileRows;
      const Strip b =
          right ? Strip{right + (j - columns.begin) * depths.size() + skipped * kTileColumns,
                        kTileColumns, 1, width}
                : Strip{p.B.at(k.begin, j), p.B.down, p.B.across, width};
      const auto tile = height > 2 * kWidth ? multiply_tile<3>
                        : height > kWidth   ? multiply_tile<2>
                                            : multiply_tile<1>;
      tile(a, b, k.size(), p.factor, accumulate, p.C + i + j * p.stride, p.stride, height);
    }
  }
}

void multiply_part(const Product& p, Range all_rows, Range all_columns) {
  const Index depth = p.A.columns;
  const bool packs_right = p.B.down > kFarStride && p.B.across == 1 && all_rows.size() > kTileRows;
  Scratch scratch;
  // One cache line more, to start at a line's beginning.
  double* left = scratch.vector(kPanelRows * kPanelDepth + 8).data();
  left += -(reinterpret_cast<std::uintptr_t>(left) / sizeof(double)) % 8;
  double* right = packs_right ? scratch.vector(kPanelColumns * kPanelDepth).data() : nullptr;
  const Index panels = std::max<Index>(1, (depth + kPanelDepth - 1) / kPanelDepth);
  for (Index j = all_columns.begin; j < all_columns.end; j += kPanelColumns) {
    const Range columns{j, std::min(j + kPanelColumns, all_columns.end)};
    for (Index panel = 0; panel < panels; ++panel) {
      const Range depths{depth * panel / panels, depth * (panel + 1) / panels};
      if (right) pack_right(p.B, j, columns.size(), depths.begin, depths.size(), right);
      for (Index i = all_rows.begin; i < all_rows.end; i += kPanelRows) {
        const Range rows{i, std::min(i + kPanelRows, all_rows.end)};
        if ((p.shape & kLowerResult) && rows.end <= j) continue;
        const bool is_zero = nonzero_depths(p.shape, rows, columns, depths).size() <= 0;
        if (is_zero && (p.accumulate || panel > 0)) continue;
        pack_left(p.A, i, rows.size(), depths.begin, depths.size(), left);
        multiply_panel(p, rows, columns, depths, left, right);
      }
    }
  }
}

// Threads get whole tiles of equal work, so each entry is summed as it would be by one thread.
void run_product(const Product& p) {
  const Index rows = p.A.rows, columns = p.B.columns;
  const double flops = 2.0 * rows * columns * p.A.columns;
  const int parts = Team::width(flops);
  if (parts == 1) return multiply_part(p, {0, rows}, {0, columns});
  const bool by_rows = rows > columns || (p.shape & (kLowerRight | kUpperRight));
  const bool shrinking = by_rows ? p.shape & kUpperLeft : p.shape & kLowerResult;
  const bool growing = by_rows && (p.shape & (kLowerLeft | kLowerResult));
  const Index size = by_rows ? rows : columns, unit = by_rows ? kTileRows : kTileColumns;
  const auto border = [&](Index part) {
    double share = static_cast<double>(part) / parts;
    if (shrinking != growing) share = growing ? std::sqrt(share) : 1 - std::sqrt(1 - share);
    return part == parts ? size : std::min(size, unit * std::lround(share * size / unit));
  };
  parallel_for(parts, flops, [&](Index part) {
    const Range own{border(part), border(part + 1)};
    multiply_part(p, by_rows ? own : Range{0, rows}, by_rows ? Range{0, columns} : own);
  });
}

// Calls visit(i, j) for i >= j, in an order that keeps (i, j) and (j, i) in the cache.
template <class Visit>
void for_lower_triangle(Index order, const Visit& visit) {
  parallel_runs(order, kTransposeTile, kStreamCost * square(order), [&](Index left, Index width) {
    for (Index top = left; top < order; top += kTransposeTile) {
      const Index bottom = std::min(top + kTransposeTile, order);
      for (Index j = left; j < left + width; ++j) {
        for (Index i = std::max(top, j); i < bottom; ++i) visit(i, j);
      }
    }
  });
}

}  // namespace

void multiply(MatrixRef C, const Operand& A, const Operand& B, unsigned shape, double factor) {
  run_product({C.data(), C.outerStride(), A, B, shape, factor, false});
}

void add_product(MatrixRef C, const Operand& A, const Operand& B, unsigned shape, double factor) {
  run_product({C.data(), C.outerStride(), A, B, shape, factor, true});
}

void congruence(MatrixRef C, const Operand& R, const Operand& A, unsigned shape) {
  Scratch scratch;
  MatrixView half = scratch.matrix(R.rows, R.columns);
  multiply(half, R, A, shape);
  multiply(C, R, half.transpose(), shape | kLowerResult);
  mirror(C);
}

void mirror(MatrixRef A) {
  for_lower_triangle(A.rows(), [&](Index i, Index j) { A(j, i) = A(i, j); });
}

void add_symmetric_part(MatrixRef C, ConstMatrixRef A, double factor) {
  for_lower_triangle(
      A.rows(), [&](Index i, Index j) { C(j, i) = C(i, j) += factor / 2 * (A(i, j) + A(j, i)); });
}

}  // namespace maxdet
