#include "methods/specialists/design/nonnegative_quadratic.hpp"

#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/packets.hpp"
#include "linalg/rotations.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"

namespace maxdet::design {
namespace {

// A factor of order n takes as long as kLeastSweeps + n / kOrderPerSweep sweeps.
constexpr double kLeastSweeps = 4, kOrderPerSweep = 12;
constexpr int kMaxFactors = 4;
// A sweep passes over an entry whose error is below this fraction of the largest.
constexpr double kWorthMoving = 0.2;
// From this order on, H does not fit in the second cache.
constexpr Index kWorthBlocks = 512, kBlock = 128;
// Along a direction in which H is singular, this relative shift sends the step to a bound.
constexpr double kShift = 1e-12;

class Quadratic {
 public:
  Quadratic(ConstMatrixRef H, VectorRef y, VectorRef gradient)
      : H_(H), y_(y), gradient_(gradient) {}

  // Returns true if the tolerance is met, and false once its rate shows a factor to be quicker.
  bool descend(double tol) {
    const double budget = kLeastSweeps + (y_.array() > 0).count() / kOrderPerSweep;
    double before = kInfinity;
    for (int sweeps = 0; error() > tol; ++sweeps) {
      const double moved = sweep(tol);
      const bool is_slow = moved * std::pow(moved / before, budget) > tol;
      if (sweeps >= 2 * budget || (sweeps >= budget / 4 && is_slow)) return false;
      before = moved;
    }
    return true;
  }

  // Newton steps in the positive entries. One that reaches zero ends its step, and stays there.
  bool minimize_on_face() {
    Indices face;
    face.reserve(y_.size());
    for (int i = 0; i < y_.size(); ++i) {
      if (y_[i] > 0) face.push_back(i);
    }
    Index size = length(face);
    Scratch scratch;
    MatrixView L = scratch.matrix(size, size);
    parallel_for(size, kStreamCost * triangle(size), [&](Index q) {
      for (Index p = q; p < size; ++p) L(p, q) = H_(face[p], face[q]);
      L(q, q) *= 1 + kShift;
    });
    if (!cholesky(L)) return false;
    VectorView slope = scratch.vector(size), step = scratch.vector(size), to = scratch.vector(size);
    for (Index p = 0; p < size; ++p) slope[p] = gradient_[face[p]], to[p] = y_[face[p]];
    for (Index blocking = 0; blocking >= 0;) {
      solve_factored(L, step = -slope);
      double fraction = 1;
      blocking = -1;
      for (Index p = 0; p < size; ++p) {
        if (to[p] + fraction * step[p] < 0) fraction = -to[p] / step[p], blocking = p;
      }
      to = (to + fraction * step).cwiseMax(0);
      slope *= 1 - fraction;
      if (blocking < 0) break;
      to[blocking] = slope[blocking] = 0;
      isolate(L, blocking, step.data());
      Interruptible::progress(kStreamCost * L.size());
    }
    VectorView moves = scratch.vector(y_.size());
    moves.setZero();
    for (Index p = 0; p < size; ++p) moves[face[p]] = to[p] - std::exchange(y_[face[p]], to[p]);
    add_columns(0, moves);
    return true;
  }

 private:
  static double error_of(double y, double slope) { return y > 0 ? std::abs(slope) : -slope; }

  double error() const {
    double most = 0;
    for (Index i = 0; i < y_.size(); ++i) most = std::max(most, error_of(y_[i], gradient_[i]));
    return most;
  }

  // Returns the largest error that it met. A large H is swept in blocks, whose moves reach the
  // rest of the gradient together, on the solve's threads.
  double sweep(double tol) {
    const Index size = y_.size(), block = size < kWorthBlocks ? size : kBlock;
    Scratch scratch;
    VectorView moves = scratch.vector(block), slopes = scratch.vector(block);
    double most = 0;
    for (Index first = 0; first < size; first += block) {
      const Index count = std::min(block, size - first);
      slopes.head(count) = gradient_.segment(first, count);
      moves.setZero();
      for (Index at = 0, i = first; at < count; ++at, ++i) {
        const double error = error_of(y_[i], slopes[at]);
        most = std::max(most, error);
        if (error <= std::max(tol / 2, kWorthMoving * most)) continue;
        moves[at] = std::max(-y_[i], -slopes[at] / H_(i, i));
        y_[i] += moves[at];
        simd::add_multiple(slopes.data(), moves[at], H_.col(i).data() + first, count);
      }
      if (block == size) {
        gradient_ = slopes;
      } else {
        add_columns(first, moves.head(count));
      }
    }
    Interruptible::progress(kStreamCost * H_.size());
    return most;
  }

  // The gradient follows the moves of the entries from `first` on.
  void add_columns(Index first, ConstVectorRef moves) {
    const Index size = y_.size(), half = (size + 15) / 16 * 8;  // of whole packets
    parallel_chunks(size, half, kStreamCost * size * moves.size(), [&](Index top, Index rows) {
      for (Index at = 0; at < moves.size(); ++at) {
        if (moves[at] == 0) continue;
        simd::add_multiple(&gradient_[top], moves[at], H_.col(first + at).data() + top, rows);
      }
    });
  }

  const Eigen::Ref<const Matrix> H_;
  VectorRef y_, gradient_;
};

}  // namespace

void minimize_nonnegative(ConstMatrixRef H, VectorRef y, VectorRef gradient, double tol) {
  Quadratic quadratic(H, y, gradient);
  for (int factors = 0; factors < kMaxFactors && !quadratic.descend(tol); ++factors) {
    if (!quadratic.minimize_on_face()) return;
  }
}

}  // namespace maxdet::design
