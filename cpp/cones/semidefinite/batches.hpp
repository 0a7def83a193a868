// Products across a batch of dense coefficients, which are interleaved entry by entry. So a
// triangle wastes no part of a register, and nothing needs packing.
#pragma once

#include "linalg/scratch.hpp"
#include "linalg/tiles.hpp"

namespace maxdet {

// Batches of nearly equal size, in whole packets and at most one tile. Zeros fill up the last.
class Batches {
 public:
  static constexpr Index kUnit = kTileColumns, kMaxUnits = std::max<Index>(1, kTileRows / kUnit);

  explicit Batches(Index total)
      : total_(total),
        units_((total + kUnit - 1) / kUnit),
        count_((units_ + kMaxUnits - 1) / kMaxUnits),
        full_(std::max<Index>(0, units_ - (kMaxUnits - 1) * count_)) {}

  Index count() const { return count_; }
  Index padded_total() const { return units_ * kUnit; }
  Index first(Index batch) const {
    return kUnit * std::min(units_, batch * (kMaxUnits - 1) + std::min(full_, batch));
  }
  Index size(Index batch) const { return std::min(first(batch + 1), total_) - first(batch); }

  // A row for each coefficient, from an array that holds batch after batch.
  template <class Number>
  auto of(Number* array, Index batch, Index dimension) const {
    using View = std::conditional_t<std::is_const_v<Number>, ConstMatrixView, MatrixView>;
    return View(array + first(batch) * dimension, first(batch + 1) - first(batch), dimension);
  }

 private:
  Index total_, units_, count_;
  Index full_;  // the first batches have one unit more than the rest
};

// An upper triangular U in the form that `scale_batch` reads.
ConstMatrixView strips_of(ConstMatrixRef U, Scratch& scratch);

// Each row of L is a lower triangle by columns. J's becomes U'(L + L')U: its lower triangle by
// rows, with the entries off the diagonal times sqrt 2.
void scale_batch(ConstMatrixView L, ConstMatrixView strips, MatrixView J);

// The lower triangle of H += J J', for a J that is stored batch by batch.
void add_gram_of_batches(MatrixRef H, const double* J, Index dimension);

}  // namespace maxdet
