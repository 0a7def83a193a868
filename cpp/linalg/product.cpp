#include "linalg/product.hpp"

#include "linalg/pieces.hpp"
#include "linalg/scratch.hpp"
#include "linalg/small.hpp"
#include "linalg/threads.hpp"
#include "linalg/tiles.hpp"

namespace maxdet {
namespace {

using simd::kWidth;
using simd::Packet;

// Goto's scheme: a tile of C stays in registers, a strip of B in the first cache, and a packed
// panel of A in the second.
constexpr Index kPanelDepth = 256;
constexpr Index kPanelRows = kWidth == 8 ? 240 : 120;
constexpr Index kPanelColumns = 1024;
// Rows of B that lie further apart than this are worth packing.
constexpr Index kFarStride = 128;
// An A of this size stays in the cache as it is.
constexpr Index kCompactEntries = 4096;
// The rows or columns of a thread's piece: at least, and if each piece packs the other factor anew.
constexpr Index kLeastPiece = 16, kLeastRepackedPiece = 64;
constexpr Index kTransposeTile = 16;
// A tile of this depth takes long enough for its part of C to arrive from memory.
constexpr Index kPrefetchDepth = 64;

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

// Up to kTileRows rows of A, from some depth on.
struct Tile {
  const double* data;
  Index across, rows;
};

// The last packet of a tile ends at its last row, and so may overlap the one before. A tile with
// fewer rows than one packet must be packed, unless there are masks.
template <int Packets>
MAXDET_FLATTEN void multiply_tile(const Tile& a, const Strip& b, Index depth, double factor,
                                  bool accumulate, double* c, Index stride) {
  const Index rows = a.rows, last = std::max<Index>(0, rows - kWidth);
  const Index down = b.down, across = a.across;
  const auto top = [last](int i) { return i + 1 < Packets ? i * kWidth : last; };
  if (accumulate && depth >= kPrefetchDepth) {
    for (Index j = 0; j < b.columns; ++j) {
      for (Index i = 0; i < rows; i += kCacheLine) simd::prefetch(c + j * stride + i);
    }
  }
  Packet sums[kTileColumns][Packets];
  const double* column[kTileColumns];
  unrolled<kTileColumns>([&](auto j) {
    column[j] = b.data + std::min<Index>(j, b.columns - 1) * b.across;
    unrolled<Packets>([&](auto i) { sums[j][i] = simd::broadcast(0); });
  });
  const double* row = a.data;
  for (Index k = 0, at = 0; k < depth; ++k, at += down, row += across) {
    Packet left[Packets];
    unrolled<Packets>([&](auto i) {
      left[i] =
          Packets == 1 && simd::kHasMasks ? simd::load_first(row, rows) : simd::load(row + top(i));
    });
    unrolled<kTileColumns>([&](auto j) {
      const Packet right = simd::broadcast(column[j][at]);
      unrolled<Packets>([&](auto i) { sums[j][i] = simd::times_plus(left[i], right, sums[j][i]); });
    });
  }
  const Packet factors = simd::broadcast(factor);
  const Index columns = b.columns;
  unrolled<kTileColumns>([&](auto j) {
    if (j >= columns) return;
    double* to = c + j * stride;
    if (Packets == 1 && rows < kWidth) {
      const Packet old = accumulate ? simd::load_first(to, rows) : simd::broadcast(0);
      return simd::store_first(to, simd::times_plus(factors, sums[j][0], old), rows);
    }
    unrolled<Packets>([&](auto i) {
      sums[j][i] = accumulate ? simd::times_plus(factors, sums[j][i], simd::load(to + top(i)))
                              : simd::times(factors, sums[j][i]);
    });
    unrolled<Packets>([&](auto i) { simd::store(to + top(i), sums[j][i]); });
  });
}

// The rows of the next tile: a last one that would be thinner than a packet borrows from this one.
Index tile_height(Index remaining) {
  if (remaining <= kTileRows) return remaining;
  return remaining < kTileRows + kWidth ? kTileRows - kWidth : kTileRows;
}

// One tile of A, stored depth by depth with the stride kTileRows.
void pack_tile(const Operand& A, Index row, Index height, Index from, Index depth, double* to) {
  const Index down = A.down, across = A.across;
  const double* source = A.at(row, from);
  Index k = 0;
  if (height >= kWidth && down == 1) {
    for (; k < depth; ++k) {
      MAXDET_UNROLL for (Index i = 0; i < kTileRows; i += kWidth) {
        const Index top = std::min(i, height - kWidth);
        simd::store(to + k * kTileRows + top, simd::load(source + k * across + top));
      }
    }
  } else if (height >= kWidth && across == 1) {
    for (; k + kWidth <= depth; k += kWidth) {
      for (Index i = 0; i < height; i += kWidth) {
        const Index top = std::min(i, height - kWidth);
        simd::transpose(source + top * down + k, down, to + k * kTileRows + top, kTileRows);
      }
    }
  }
  for (; k < depth; ++k) {
    simd::store(to + k * kTileRows, simd::broadcast(0));
    for (Index i = 0; i < height; ++i) to[k * kTileRows + i] = source[k * across + i * down];
  }
}

// Columns of a transposed B as strips, each stored depth by depth.
void pack_right(const Operand& B, Index column, Index columns, Index from, Index depth,
                double* to) {
  constexpr Index kChunk = 8;  // depths at a time, so that both sides use whole cache lines
  for (Index top = 0; top < depth; top += kChunk) {
    for (Index first = 0; first < columns; first += kTileColumns) {
      const Index width = std::min(kTileColumns, columns - first);
      for (Index k = top; k < std::min(top + kChunk, depth); ++k) {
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
Range nonzero_depths(const Product& p, Range rows, Range columns, Range depths) {
  if (p.shape & kLowerLeft) depths.end = std::min(depths.end, rows.end);
  if (p.shape & kUpperLeft) depths.begin = std::max(depths.begin, rows.begin);
  if (p.shape & kLowerRight) depths.begin = std::max(depths.begin, columns.begin);
  if (p.shape & kUpperRight) depths.end = std::min(depths.end, columns.end);
  return depths;
}

// `left` and `right` are the packed panels, or null where the operand is read in place.
void multiply_panel(const Product& p, Range rows, Range columns, Range depths, const double* left,
                    const double* right) {
  const bool accumulate = p.accumulate || depths.begin > 0;
  // A narrow strip costs as much as a full one, and so goes where a triangle is shallow.
  const Index lead = (p.shape & kUpperRight) && !right ? columns.size() % kTileColumns : 0;
  for (Index j = columns.begin, width = 0; j < columns.end; j += width) {
    width = j == columns.begin && lead > 0 ? lead : std::min(kTileColumns, columns.end - j);
    for (Index i = rows.begin, tile = 0, height = 0; i < rows.end; i += height, ++tile) {
      height = tile_height(rows.end - i);
      if ((p.shape & kLowerResult) && i + height <= j) continue;
      Range k = nonzero_depths(p, {i, i + height}, {j, j + width}, depths);
      if (k.size() <= 0 && accumulate) continue;
      if (k.size() <= 0) k = {depths.begin, depths.begin};
      const Index skipped = k.begin - depths.begin;
      // Whole packets above the diagonal are left out too.
      const Index above = (p.shape & kLowerResult) && j > i
                              ? std::min(j - i, height - kWidth) / kWidth * kWidth
                              : 0;
      const Tile a = left ? Tile{left + (tile * depths.size() + skipped) * kTileRows + above,
                                 kTileRows, height - above}
                          : Tile{p.A.at(i + above, k.begin), p.A.across, height - above};
      const Strip b =
          right ? Strip{right + (j - columns.begin) * depths.size() + skipped * kTileColumns,
                        kTileColumns, 1, width}
                : Strip{p.B.at(k.begin, j), p.B.down, p.B.across, width};
      double* c = p.C + i + above + j * p.stride;
      if (a.rows > 2 * kWidth) {
        multiply_tile<3>(a, b, k.size(), p.factor, accumulate, c, p.stride);
      } else if (a.rows > kWidth) {
        multiply_tile<2>(a, b, k.size(), p.factor, accumulate, c, p.stride);
      } else {
        multiply_tile<1>(a, b, k.size(), p.factor, accumulate, c, p.stride);
      }
    }
  }
}

// As `tile_height`, for panels.
Index panel_height(Index remaining) {
  if (remaining <= kPanelRows) return remaining;
  return remaining < kPanelRows + kWidth ? kPanelRows - kTileRows : kPanelRows;
}

bool is_worth_packing(const Operand& B) { return B.down > kFarStride && B.across == 1; }

void multiply_part(const Product& p, Range all_rows, Range all_columns) {
  const Index depth = p.A.columns;
  const bool is_compact = depth <= kPanelDepth && p.A.across * depth <= kCompactEntries;
  if (p.A.down == 1 && is_compact && (simd::kHasMasks || p.A.rows >= kWidth)) {
    return multiply_panel(p, all_rows, all_columns, {0, depth}, nullptr, nullptr);
  }
  const bool packs_right = is_worth_packing(p.B) && all_rows.size() > kTileRows;
  Scratch scratch;
  // One cache line more, to start at a line's beginning.
  double* left = scratch.vector(kPanelRows * kPanelDepth + kCacheLine).data();
  left += -(reinterpret_cast<std::uintptr_t>(left) / sizeof(double)) % kCacheLine;
  double* right = packs_right ? scratch.vector(kPanelColumns * kPanelDepth).data() : nullptr;
  const Index panels = std::max<Index>(1, (depth + kPanelDepth - 1) / kPanelDepth);
  for (Index j = all_columns.begin; j < all_columns.end; j += kPanelColumns) {
    const Range columns{j, std::min(j + kPanelColumns, all_columns.end)};
    for (Index panel = 0; panel < panels; ++panel) {
      const Range depths{depth * panel / panels, depth * (panel + 1) / panels};
      if (right) pack_right(p.B, j, columns.size(), depths.begin, depths.size(), right);
      for (Range rows{0, all_rows.begin}; rows.end < all_rows.end;) {
        rows = {rows.end, rows.end + panel_height(all_rows.end - rows.end)};
        if ((p.shape & kLowerResult) && rows.end <= j) continue;
        const bool is_zero = nonzero_depths(p, rows, columns, depths).size() <= 0;
        if (is_zero && (p.accumulate || panel > 0)) continue;
        double* to = left;
        for (Index i = rows.begin; i < rows.end; i += tile_height(rows.end - i)) {
          pack_tile(p.A, i, tile_height(rows.end - i), depths.begin, depths.size(), to);
          to += kTileRows * depths.size();
        }
        multiply_panel(p, rows, columns, depths, left, right);
        Interruptible::progress(2.0 * rows.size() * columns.size() * depths.size());
      }
    }
  }
}

// The sum of the depths across the result, at evenly spaced rows or columns.
Pieces::Density work_along(const Product& p, bool by_rows) {
  constexpr Index kSamples = Pieces::kSamples;
  const auto middle = [](Index size, Index sample) {
    const Index at = size * (2 * sample + 1) / (2 * kSamples);
    return Range{at, at + 1};
  };
  Pieces::Density work = Pieces::Density::Ones();
  for (Index j = 0; j < kSamples && p.shape != kGeneral; ++j) {
    for (Index i = 0; i < kSamples; ++i) {
      const Range rows = middle(p.A.rows, i), columns = middle(p.B.columns, j);
      const Index depth = nonzero_depths(p, rows, columns, {0, p.A.columns}).size();
      if (depth <= 0 || ((p.shape & kLowerResult) && rows.begin < columns.begin)) continue;
      work[by_rows ? i : j] += depth;
    }
  }
  return work;
}

// Threads claim pieces of whole tiles, so each entry is summed as it would be by one thread.
void run_product(const Product& p) {
  const Index rows = p.A.rows, columns = p.B.columns, depth = p.A.columns;
  // A thin product takes the time of a pass over its one large matrix.
  const Index most = std::max({rows * depth, depth * columns, rows * columns});
  const double flops = std::max(2.0 * rows * columns * depth, kStreamCost * most);
  const int threads = Team::width(flops);
  if (rows == 0 || columns == 0) return;
  if (threads == 1) return multiply_part(p, {0, rows}, {0, columns});
  const bool by_rows = rows > columns;
  const Index least = by_rows && !is_worth_packing(p.B) ? kLeastPiece : kLeastRepackedPiece;
  const Pieces pieces(by_rows ? rows : columns, by_rows ? kTileRows : kTileColumns, least, threads,
                      work_along(p, by_rows));
  parallel_for(pieces.count(), flops, [&](Index piece) {
    const auto [begin, end] = pieces[piece];
    if (begin == end) return;
    const Range own{begin, end};
    multiply_part(p, by_rows ? own : Range{0, rows}, by_rows ? Range{0, columns} : own);
  });
}

}  // namespace

void multiply(MatrixRef C, const Operand& A, const Operand& B, unsigned shape, double factor) {
  if (small::takes(A) && B.columns == A.rows) return small::multiply(C, A, B, factor);
  run_product({C.data(), C.outerStride(), A, B, shape, factor, false});
}

void add_product(MatrixRef C, const Operand& A, const Operand& B, unsigned shape, double factor) {
  run_product({C.data(), C.outerStride(), A, B, shape, factor, true});
}

void congruence(MatrixRef C, const Operand& R, const Operand& A, unsigned shape) {
  if (small::takes(R)) return small::congruence(C, R, A);
  Scratch scratch;
  MatrixView half = scratch.matrix(R.rows, R.columns);
  multiply(half, R, A, shape);
  multiply(C, R, half.transpose(), shape | kLowerResult);
  mirror(C);
}

void transpose(ConstMatrixRef from, MatrixRef to) {
  const Index rows = from.rows(), columns = from.cols(), stride = from.outerStride();
  if (std::min(rows, columns) < kWidth) {
    to = from.transpose();
    return;
  }
  // The last square of each side may overlap the one before.
  for (Index j = 0; j < columns; j += kWidth) {
    const Index q = std::min(j, columns - kWidth);
    for (Index i = 0; i < rows; i += kWidth) {
      const Index p = std::min(i, rows - kWidth);
      simd::transpose(from.data() + p + q * stride, stride, &to(q, p), to.outerStride());
    }
  }
}

void mirror(MatrixRef A) {
  if (small::takes(A.rows())) return small::mirror(A);
  const Index order = A.rows(), stride = A.outerStride();
  parallel_chunks(order, kTransposeTile, kStreamCost * square(order) / 2,
                  [&](Index left, Index width) {
                    for (Index j = left; j < left + width; j += kWidth) {
                      const Index next = std::min(j + kWidth, order);
                      Index i = next;
                      for (; i + kWidth <= order; i += kWidth)
                        simd::transpose(&A(i, j), stride, &A(j, i), stride);
                      for (Index q = j; q < next; ++q) {
                        for (Index p = q + 1; p < next; ++p) A(q, p) = A(p, q);
                        for (Index p = i; p < order; ++p) A(q, p) = A(p, q);
                      }
                    }
                  });
}

void add_symmetric_part(MatrixRef C, ConstMatrixRef A, double factor) {
  const Index order = A.rows();
  // In tiles, to keep (i, j) and (j, i) in the cache.
  parallel_chunks(order, kTransposeTile, kStreamCost * square(order), [&](Index left, Index width) {
    for (Index top = left; top < order; top += kTransposeTile) {
      const Index bottom = std::min(top + kTransposeTile, order);
      for (Index j = left; j < left + width; ++j) {
        for (Index i = std::max(top, j); i < bottom; ++i) {
          C(j, i) = C(i, j) += factor / 2 * (A(i, j) + A(j, i));
        }
      }
    }
  });
}

}  // namespace maxdet
