// Eigen's portable SIMD register, for the few kernels that are written round it.
#pragma once

#include "linalg/types.hpp"

#if defined(__GNUC__)
#define MAXDET_UNROLL _Pragma("GCC unroll 16")
#define MAXDET_FLATTEN __attribute__((flatten))
#else
#define MAXDET_UNROLL
#define MAXDET_FLATTEN
#endif

namespace maxdet::simd {

using Packet = Eigen::internal::packet_traits<double>::type;
inline constexpr Index kWidth = Eigen::internal::packet_traits<double>::size;

inline Packet load(const double* from) { return Eigen::internal::ploadu<Packet>(from); }
inline void store(double* to, const Packet& value) { Eigen::internal::pstoreu(to, value); }
inline Packet broadcast(double value) { return Eigen::internal::pset1<Packet>(value); }
inline Packet times(const Packet& a, const Packet& b) { return Eigen::internal::pmul(a, b); }
inline Packet times_plus(const Packet& a, const Packet& b, const Packet& c) {
  return Eigen::internal::pmadd(a, b, c);
}

inline void prefetch(const double* from) { Eigen::internal::prefetch(from); }

// The first `count` entries of a packet, for a count of at most kWidth; the others load as zero.
#if defined(EIGEN_VECTORIZE_AVX512)
inline constexpr bool kHasMasks = true;
inline Packet load_first(const double* from, Index count) {
  return _mm512_maskz_loadu_pd(static_cast<__mmask8>((1U << count) - 1), from);
}
inline void store_first(double* to, const Packet& value, Index count) {
  _mm512_mask_storeu_pd(to, static_cast<__mmask8>((1U << count) - 1), value);
}
#else
inline constexpr bool kHasMasks = false;  // so these two are slow
inline Packet load_first(const double* from, Index count) {
  double entries[kWidth] = {};
  for (Index i = 0; i < count; ++i) entries[i] = from[i];
  return load(entries);
}
inline void store_first(double* to, const Packet& value, Index count) {
  double entries[kWidth];
  store(entries, value);
  for (Index i = 0; i < count; ++i) to[i] = entries[i];
}
#endif

// A square of kWidth columns, each a packet.
inline void transpose(const double* from, Index from_stride, double* to, Index to_stride) {
  Eigen::internal::PacketBlock<Packet, kWidth> block;
  MAXDET_UNROLL for (Index i = 0; i < kWidth; ++i) block.packet[i] = load(from + i * from_stride);
  Eigen::internal::ptranspose(block);
  MAXDET_UNROLL for (Index i = 0; i < kWidth; ++i) store(to + i * to_stride, block.packet[i]);
}

// These have less overhead on short arrays than Eigen's expressions, which first align them.
inline double dot(const double* a, const double* b, Index size) {
  Index i = 0;
  double sum = 0;
  if (size >= (kHasMasks ? 3 : kWidth)) {
    Packet even = broadcast(0), odd = even;
    for (; i + 2 * kWidth <= size; i += 2 * kWidth) {
      even = times_plus(load(a + i), load(b + i), even);
      odd = times_plus(load(a + i + kWidth), load(b + i + kWidth), odd);
    }
    if (i + kWidth <= size) {
      even = times_plus(load(a + i), load(b + i), even);
      i += kWidth;
    }
    if (kHasMasks) {
      odd = times_plus(load_first(a + i, size - i), load_first(b + i, size - i), odd);
      i = size;
    }
    sum = Eigen::internal::predux(Eigen::internal::padd(even, odd));
  }
  for (; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

inline void copy_multiple(double* to, double factor, const double* from, Index size) {
  const Packet factors = broadcast(factor);
  Index i = 0;
  for (; i + kWidth <= size; i += kWidth) store(to + i, times(factors, load(from + i)));
  if (kHasMasks && i < size) {
    return store_first(to + i, times(factors, load_first(from + i, size - i)), size - i);
  }
  for (; i < size; ++i) to[i] = factor * from[i];
}

inline void add_multiple(double* to, double factor, const double* from, Index size) {
  const Packet factors = broadcast(factor);
  Index i = 0;
  for (; i + kWidth <= size; i += kWidth) {
    store(to + i, times_plus(factors, load(from + i), load(to + i)));
  }
  if (const Index rest = size - i; kHasMasks && rest > 0) {
    const Packet sum = times_plus(factors, load_first(from + i, rest), load_first(to + i, rest));
    return store_first(to + i, sum, rest);
  }
  for (; i < size; ++i) to[i] += factor * from[i];
}

}  // namespace maxdet::simd
