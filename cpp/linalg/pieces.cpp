#include "linalg/pieces.hpp"

#include <algorithm>

namespace maxdet {
namespace {

// Of a share, by each piece. The later ones can then make up for a thread that is this much slower.
constexpr double kLeftByPiece = 0.3;

}  // namespace

Pieces::Pieces(Index size, Index unit, Index least, int threads, const Density& work)
    : size_(size), unit_(unit), threads_(threads), fractions_(work / work.sum()) {
  while (std::pow(kLeftByPiece, each_) * size >= least * threads) ++each_;
}

Index Pieces::border(Index piece) const {
  if (piece == 0 || piece == count()) return piece == 0 ? 0 : size_;
  const Index thread = piece / each_;
  double work = (thread + 1 - std::pow(kLeftByPiece, piece % each_)) / threads_;
  Index at = 0;
  for (; at + 1 < kSamples && work > fractions_[at]; ++at) work -= fractions_[at];
  const double fraction = std::min(1.0, (at + work / fractions_[at]) / kSamples);
  const Index place = unit_ * std::lround(fraction * size_ / unit_);
  return place + unit_ > size_ ? size_ : place;
}

}  // namespace maxdet
