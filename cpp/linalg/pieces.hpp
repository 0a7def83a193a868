// Divides a range among threads that claim one piece after another.
#pragma once

#include <utility>

#include "linalg/types.hpp"

namespace maxdet {

// Each thread has an equal share of the work, as consecutive pieces that shrink. One that ends
// early takes another's last pieces, so all finish together.
class Pieces {
 public:
  static constexpr Index kSamples = 12;
  // The work at evenly spaced places. It must be positive.
  using Density = Eigen::Array<double, kSamples, 1>;

  // Borders are multiples of `unit`. The last piece of a share has about `least`, or more.
  Pieces(Index size, Index unit, Index least, int threads, const Density& work = Density::Ones());

  Index count() const { return each_ * threads_; }
  // Its beginning and its end, which may be equal.
  std::pair<Index, Index> operator[](Index piece) const {
    return {border(piece), border(piece + 1)};
  }

 private:
  Index border(Index piece) const;

  Index size_, unit_, threads_, each_ = 1;
  Density fractions_;
};

}  // namespace maxdet
