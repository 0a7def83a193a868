// Anderson's acceleration of a fixed-point iteration u <- u + step(u).
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

class Anderson {
 public:
  static constexpr Index kMemory = 10;

  explicit Anderson(Index size);

  // Moves u to the combination of the last few images u + step whose steps nearly cancel.
  void advance(VectorRef u, ConstVectorRef step);
  // Moves u to the last image itself, and forgets the earlier ones.
  void retreat(VectorRef u);
  void forget() { count_ = -1; }
  // Whether the last `advance` went anywhere but to the image.
  bool has_extrapolated() const { return count_ > 0; }

 private:
  Matrix steps_, images_;  // the differences of successive ones, in a ring
  Vector step_, image_;    // the last ones
  Matrix gram_;            // steps_' steps_
  Vector overlaps_;        // steps_' step_
  Index count_ = -1;       // of differences so far
};

}  // namespace maxdet
