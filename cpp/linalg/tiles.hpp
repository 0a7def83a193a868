// The tile of a product that stays in registers, for the kernels that are written round it.
#pragma once

#include <type_traits>

#include "linalg/packets.hpp"

namespace maxdet {

inline constexpr Index kTilePackets = 3;
inline constexpr Index kTileRows = kTilePackets * simd::kWidth;
inline constexpr Index kTileColumns = simd::kWidth == 8 ? 8 : 4;
inline constexpr Index kCacheLine = 8;  // numbers

// Calls step(0), ..., step(Count - 1) with constants. Unlike a loop that the compiler unrolls, that
// comes early enough for arrays to be kept in registers.
template <int Count, class Step>
void unrolled(const Step& step) {
  if constexpr (Count > 0) {
    unrolled<Count - 1>(step);
    step(std::integral_constant<int, Count - 1>());
  }
}

}  // namespace maxdet
