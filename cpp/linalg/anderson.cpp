#include "linalg/anderson.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/elementwise.hpp"
#include "linalg/packets.hpp"

namespace maxdet {
namespace {

// Relative to the diagonal of the Gram matrix, whose columns become nearly dependent.
constexpr double kAndersonRidge = 1e-10;

}  // namespace

Anderson::Anderson(Index size)
    : steps_(size, kMemory),
      images_(size, kMemory),
      step_(size),
      image_(size),
      gram_(kMemory, kMemory),
      overlaps_(kMemory) {}

// The weights g minimize |step - steps_ g|, and the new u is image - images_ g.
void Anderson::advance(VectorRef u, ConstVectorRef step) {
  const Index size = u.size(), newest = std::max<Index>(0, count_) % kMemory;
  const Index used = std::min(++count_, kMemory);
  u += step;
  if (used > 0) {
    steps_.col(newest) = step - step_;
    images_.col(newest) = u - image_;
  }
  step_ = step;
  image_ = u;
  if (used == 0) return;

  const double flops = kStreamCost * size * used;
  parallel_for(used, flops, [&](Index j) {
    gram_(j, newest) = gram_(newest, j) = simd::dot(&steps_(0, j), &steps_(0, newest), size);
    overlaps_[j] =
        j == newest ? simd::dot(&steps_(0, j), step.data(), size) : overlaps_[j] + gram_(j, newest);
  });
  Scratch scratch;
  MatrixView L = scratch.matrix(used, used);
  VectorView weights = scratch.vector(used);
  L = gram_.topLeftCorner(used, used);
  L.diagonal() *= 1 + kAndersonRidge;
  cholesky_dropping(L, weights.setZero());
  solve_factored(L, weights = overlaps_.head(used));
  parallel_chunks(size, kElementChunk / 8, flops, [&](Index first, Index count) {
    for (Index j = 0; j < used; ++j) {
      simd::add_multiple(&u[first], -weights[j], &images_(first, j), count);
    }
  });
}

void Anderson::retreat(VectorRef u) {
  u = image_;
  forget();
}

}  // namespace maxdet
