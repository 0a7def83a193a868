#include "cones/semidefinite/batches.hpp"

#include "cones/semidefinite/coefficients.hpp"
#include "linalg/threads.hpp"
#include "linalg/triangles.hpp"

namespace maxdet {
namespace {

using simd::kWidth;
using simd::Packet;

// This many entries of two batches stay in the first cache, and of this many batches in the second.
constexpr Index kEntriesTogether = 144, kBatchesTogether = 20;

// Calls use(j, sums) for each column of a tile, where sums = sum_k left[k] right[k][j]. The strides
// are those between depths.
template <int Packets, class Use>
void for_tile_columns(const double* left, Index left_stride, const double* right,
                      Index right_stride, Index depth, const Use& use) {
  Packet sums[kTileColumns][Packets];
  unrolled<kTileColumns>(
      [&](auto j) { unrolled<Packets>([&](auto i) { sums[j][i] = simd::broadcast(0); }); });
  for (const double* end = left + depth * left_stride; left != end;
       left += left_stride, right += right_stride) {
    Packet rows[Packets];
    unrolled<Packets>([&](auto i) { rows[i] = simd::load(left + i * kWidth); });
    unrolled<kTileColumns>([&](auto j) {
      const Packet entry = simd::broadcast(right[j]);
      unrolled<Packets>([&](auto i) { sums[j][i] = simd::times_plus(rows[i], entry, sums[j][i]); });
    });
  }
  unrolled<kTileColumns>([&](auto j) { use(j, sums[j]); });
}

// to = factor sums, and to += sums.
template <int Packets>
void store_multiple(double* to, double factor, const Packet (&sums)[Packets]) {
  const Packet factors = simd::broadcast(factor);
  unrolled<Packets>([&](auto i) { simd::store(to + i * kWidth, simd::times(factors, sums[i])); });
}
template <int Packets>
void add_sums(double* to, const Packet (&sums)[Packets]) {
  unrolled<Packets>([&](auto i) {
    simd::store(to + i * kWidth, Eigen::internal::padd(simd::load(to + i * kWidth), sums[i]));
  });
}

void prefetch_rows(const double* from, Index count) {
  for (Index i = 0; i < count; i += kCacheLine) simd::prefetch(from + i);
  simd::prefetch(from + count - 1);
}

// Calls visit(the number of packets in this many rows of a tile, as a constant).
template <int Packets = Batches::kMaxUnits * Batches::kUnit / kWidth, class Visit>
void with_packets(Index rows, const Visit& visit) {
  if constexpr (Packets > 1) {
    if (rows < Packets * kWidth) return with_packets<Packets - 1>(rows, visit);
  }
  visit(std::integral_constant<int, Packets>());
}

// U'(L + L')U is N + N' for N = T U and the lower triangular T = U'L. That takes order^3 flops for
// each coefficient.
template <int Packets>
MAXDET_FLATTEN void scale_rows(const double* L, ConstMatrixView strips, double* J) {
  constexpr Index kRows = Packets * kWidth;
  const Index order = strips.rows() / kTileColumns, lead = order - strips.cols() * kTileColumns;
  const auto entry = [J](Index p, Index q) { return J + (triangle(p) + q) * kRows; };
  for (Index q = 0; q < order; ++q) {
    const double* column = L + column_start(order, q) * kRows;
    for (Index strip = (q - lead) / kTileColumns; strip < strips.cols(); ++strip) {
      const Index first = lead + strip * kTileColumns;
      for (Index p = std::max(first, q); p < first + kTileColumns; ++p) {
        prefetch_rows(entry(p, q), kRows);
        prefetch_rows(column + (order + p - 2 * q - 1) * kRows, kRows);
      }
      for_tile_columns<Packets>(column, kRows, &strips.coeffRef(q * kTileColumns, strip),
                                kTileColumns, first + kTileColumns - q,
                                [&](Index j, const auto& sums) {
                                  if (first + j >= q)
                                    store_multiple(entry(first + j, q), kRootTwo, sums);
                                });
    }
  }
  // Row by row from the last, the result replaces T. A strip reads no entry of T to its right.
  for (Index p = order - 1; p >= 0; --p) {
    for (Index strip = strips.cols() - 1; strip >= 0; --strip) {
      const Index first = lead + strip * kTileColumns;
      for (Index q = std::max(first, p + 1); q < first + kTileColumns; ++q) {
        prefetch_rows(entry(q, p), kRows);
      }
      for_tile_columns<Packets>(entry(p, 0), kRows, &strips.coeffRef(0, strip), kTileColumns,
                                std::min(first + kTileColumns, p + 1),
                                [&](Index j, const auto& sums) {
                                  const Index q = first + j;
                                  if (q > p) return add_sums(entry(q, p), sums);
                                  if (q >= 0)
                                    store_multiple(entry(p, q), q < p ? 1 : kRootTwo, sums);
                                });
    }
  }
}

// Some entries of a batch, of whose rows only the first `rows` are in H.
struct Piece {
  const double* data;
  Index stride, rows;
};

template <int Packets>
MAXDET_FLATTEN void add_tile(double* H, Index stride, const Piece& left, const Piece& right,
                             Index depth) {
  for (Index j = 0; j < right.rows; ++j) prefetch_rows(H + j * stride, left.rows);
  for_tile_columns<Packets>(left.data, left.stride, right.data, right.stride, depth,
                            [&](Index j, const auto& sums) {
                              if (j >= right.rows) return;
                              if (left.rows == Packets * kWidth)
                                return add_sums(H + j * stride, sums);
                              double all[Packets * kWidth];
                              store_multiple(all, 1, sums);
                              for (Index i = 0; i < left.rows; ++i) H[j * stride + i] += all[i];
                            });
}

// H += left right', or for one piece the tiles that reach its lower triangle.
void add_pieces(double* H, Index stride, const Piece& left, const Piece& right, Index depth) {
  for (Index j = 0; j < right.rows; j += kTileColumns) {
    const Index top = left.data == right.data ? j : 0;
    with_packets(left.stride - top, [&](auto packets) {
      add_tile<packets>(
          H + top + j * stride, stride, {left.data + top, left.stride, left.rows - top},
          {right.data + j, right.stride, std::min(kTileColumns, right.rows - j)}, depth);
    });
  }
}

}  // namespace

// Each column is a strip of U's columns, stored depth by depth. Zeros lead the first, which is the
// shallowest.
ConstMatrixView strips_of(ConstMatrixRef U, Scratch& scratch) {
  const Index order = U.rows(), count = (order + kTileColumns - 1) / kTileColumns;
  MatrixView strips = scratch.matrix(order * kTileColumns, count);
  strips.col(0).setZero();
  for (Index q = 0, at = count * kTileColumns - order; q < order; ++q, ++at) {
    double* column = &strips(at % kTileColumns, at / kTileColumns);
    for (Index k = 0; k < order; ++k) column[k * kTileColumns] = U(k, q);
  }
  return {strips.data(), strips.rows(), count};
}

void scale_batch(ConstMatrixView L, ConstMatrixView strips, MatrixView J) {
  with_packets(J.rows(), [&](auto packets) { scale_rows<packets>(L.data(), strips, J.data()); });
}

void add_gram_of_batches(MatrixRef H, const double* J, Index dimension) {
  const Batches batches(H.rows());
  const Index count = batches.count();
  const Index chunks = (dimension + kEntriesTogether - 1) / kEntriesTogether;
  const auto piece = [&](Index batch, Index from) {
    const ConstMatrixView whole = batches.of(J, batch, dimension);
    return Piece{whole.data() + from * whole.rows(), whole.rows(), batches.size(batch)};
  };
  const double flops = square(H.rows()) * dimension;
  const Index parts = Team::width(flops);
  parallel_for(parts, flops, [&](Index part) {
    const Index begin = triangle(count) * part / parts, end = triangle(count) * (part + 1) / parts;
    for (Index top = 0; top < count; top += kBatchesTogether) {
      const Index bottom = std::min(top + kBatchesTogether, count);
      for (Index chunk = 0; chunk < chunks; ++chunk) {
        const Index from = dimension * chunk / chunks,
                    depth = dimension * (chunk + 1) / chunks - from;
        for (Index j = 0; j < bottom; ++j) {
          const Index start = column_start(count, j) - j;
          const Index first = std::max({j, top, begin - start}),
                      last = std::min(bottom, end - start);
          if (first >= last) continue;
          const Piece right = piece(j, from);
          double* column = &H(0, batches.first(j));
          for (Index i = first; i < last; ++i) {
            add_pieces(column + batches.first(i), H.outerStride(), piece(i, from), right, depth);
          }
          Interruptible::progress(2 * square(kTileRows) * depth * (last - first));
        }
      }
    }
  });
}

}  // namespace maxdet
