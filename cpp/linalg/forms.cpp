#include "linalg/forms.hpp"

#include "linalg/packets.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"

namespace maxdet {
namespace {

constexpr int kMostInRegisters = 6;

// Up to this order, vectors are taken side by side, with a coordinate of each in one packet.
constexpr Index kMostSideBySide = 64;
constexpr int kSidePackets = 3, kSideRows = 3;
constexpr Index kSideBySide = kSidePackets * simd::kWidth;

// Row p of the tile gets coordinate p of each vector, and zeros after the last.
void write_side_by_side(const double* V, Index order, Index count, double* tile) {
  constexpr Index kWidth = simd::kWidth;
  if (count < kSideBySide || order < kWidth) {
    for (Index p = 0; p < order; ++p) {
      for (Index i = 0; i < kSideBySide; ++i) {
        tile[p * kSideBySide + i] = i < count ? V[i * order + p] : 0;
      }
    }
    return;
  }
  for (Index first = 0; first < order; first += kWidth) {
    const Index p = std::min(first, order - kWidth);
    MAXDET_UNROLL for (Index i = 0; i < kSideBySide; i += kWidth) {
      simd::transpose(V + i * order + p, order, tile + p * kSideBySide + i, kSideBySide);
    }
  }
}

// forms += v_p (T v)_p, for Rows values of p.
template <int Rows>
void add_rows_of_forms(const double* T, Index order, Index first, const double* tile,
                       simd::Packet (&forms)[kSidePackets]) {
  const auto coordinate = [tile](Index p, int k) {
    return simd::load(tile + p * kSideBySide + k * simd::kWidth);
  };
  simd::Packet images[Rows][kSidePackets];
  MAXDET_UNROLL for (int p = 0; p < Rows; ++p) {
    MAXDET_UNROLL for (int k = 0; k < kSidePackets; ++k) images[p][k] = simd::broadcast(0);
  }
  for (Index q = 0; q < first + Rows; ++q) {
    MAXDET_UNROLL for (int p = 0; p < Rows; ++p) {
      const simd::Packet entry = simd::broadcast(T[first + p + q * order]);
      MAXDET_UNROLL for (int k = 0; k < kSidePackets; ++k) {
        images[p][k] = simd::times_plus(entry, coordinate(q, k), images[p][k]);
      }
    }
  }
  MAXDET_UNROLL for (int p = 0; p < Rows; ++p) {
    MAXDET_UNROLL for (int k = 0; k < kSidePackets; ++k) {
      forms[k] = simd::times_plus(images[p][k], coordinate(first + p, k), forms[k]);
    }
  }
}

MAXDET_FLATTEN void forms_side_by_side(const double* T, ConstMatrixView V, double* out) {
  const Index order = V.rows();
  alignas(simd::Packet) double tile[kMostSideBySide * kSideBySide], last[kSideBySide];
  for (Index first = 0; first < V.cols(); first += kSideBySide) {
    const Index count = std::min(kSideBySide, V.cols() - first);
    write_side_by_side(V.data() + first * order, order, count, tile);
    simd::Packet forms[kSidePackets];
    MAXDET_UNROLL for (simd::Packet& form : forms) form = simd::broadcast(0);
    Index p = 0;
    for (; p < order % kSideRows; ++p) add_rows_of_forms<1>(T, order, p, tile, forms);
    for (; p < order; p += kSideRows) add_rows_of_forms<kSideRows>(T, order, p, tile, forms);
    double* to = count == kSideBySide ? out + first : last;
    MAXDET_UNROLL for (int k = 0; k < kSidePackets; ++k)
        simd::store(to + k * simd::kWidth, forms[k]);
    if (to == last) std::copy_n(last, count, out + first);
  }
}

}  // namespace

void quadratic_forms(ConstMatrixView T, ConstMatrixView V, double* out) {
  const Index order = V.rows(), count = V.cols();
  const auto in_registers = [&](auto constant) {
    constexpr int n = constant;
    double own[n * n];
    std::copy_n(T.data(), n * n, own);
    for (Index i = 0; i < count; ++i) {
      const double* v = V.data() + i * n;
      double sum = 0;
      MAXDET_UNROLL for (int p = 0; p < n; ++p) {
        double image = 0;
        MAXDET_UNROLL for (int q = 0; q <= p; ++q) image += own[p + q * n] * v[q];
        sum += image * v[p];
      }
      out[i] = sum;
    }
  };
  const bool fills_packets = order >= std::max<Index>(4, simd::kWidth) && count >= kSideBySide;
  if (!fills_packets && with_small_order<kMostInRegisters>(order, in_registers)) return;
  if (order <= kMostSideBySide) return forms_side_by_side(T.data(), V, out);
  Scratch scratch;
  MatrixView images = scratch.matrix(order, count);
  multiply(images, T, V, kLowerLeft);
  for (Index i = 0; i < count; ++i) out[i] = simd::dot(&images(0, i), V.data() + i * order, order);
}

void squared_lengths(ConstMatrixView V, double* out) {
  const Index order = V.rows(), count = V.cols();
  const auto in_registers = [&](auto constant) {
    constexpr int n = constant;
    for (Index i = 0; i < count; ++i) {
      double sum = 0;
      MAXDET_UNROLL for (int p = 0; p < n; ++p) sum += square(V.data()[i * n + p]);
      out[i] = sum;
    }
  };
  if (with_small_order<kMostInRegisters>(order, in_registers)) return;
  for (Index i = 0; i < count; ++i) {
    out[i] = simd::dot(V.data() + i * order, V.data() + i * order, order);
  }
}

void add_outer_products(MatrixView C, ConstMatrixView V, const double* weights) {
  const Index order = V.rows(), count = V.cols();
  const auto in_registers = [&](auto constant) {
    constexpr int n = constant;
    double sum[n * n];
    std::copy_n(C.data(), n * n, sum);
    for (Index i = 0; i < count; ++i) {
      const double* v = V.data() + i * n;
      MAXDET_UNROLL for (int q = 0; q < n; ++q) {
        MAXDET_UNROLL for (int p = 0; p < n; ++p) sum[p + q * n] += weights[i] * v[q] * v[p];
      }
    }
    std::copy_n(sum, n * n, C.data());
  };
  if (with_small_order<kMostInRegisters>(order, in_registers)) return;
  Scratch scratch;
  MatrixView weighted = scratch.matrix(order, count);
  for (Index i = 0; i < count; ++i) {
    simd::copy_multiple(&weighted(0, i), weights[i], V.data() + i * order, order);
  }
  add_product(C, weighted, V.transpose(), kLowerResult);
}

}  // namespace maxdet
