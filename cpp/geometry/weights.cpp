#include "geometry/weights.hpp"

#include "linalg/product.hpp"

namespace maxdet {
namespace {

// At an optimum a weight or its multiplier is zero. The one this much smaller is taken for it.
constexpr double kComplementary = 1e-3;
// Where designs tie, a multiplier is zero too, and a share this small is what cancellation left.
constexpr double kCancelledShare = 1e-13;
constexpr Index kSummedTogether = 256;

}  // namespace

void write_support_weights(ConstVectorRef weights, ConstVectorRef multipliers, VectorRef out) {
  double total = 0;
  Indices support;
  out.setZero();
  for (int i = 0; i < weights.size(); ++i) {
    if (!(weights[i] > 0 && weights[i] > kComplementary * multipliers[i])) continue;
    support.push_back(i);
    total += weights[i];
  }
  for (const int i : support)
    out[i] = weights[i] > kCancelledShare * total ? weights[i] / total : 0;
}

Matrix information_of(const Points& vectors, ConstVectorRef weights) {
  const Index order = vectors.rows();
  Matrix sum = Matrix::Zero(order, order), scaled(order, kSummedTogether);
  for (Index i = 0; i < vectors.cols();) {
    Index count = 0;
    for (; i < vectors.cols() && count < kSummedTogether; ++i) {
      if (weights[i] > 0) scaled.col(count++) = std::sqrt(weights[i]) * vectors.col(i);
    }
    if (count == 0) break;
    add_product(sum, scaled.leftCols(count), scaled.leftCols(count).transpose(), kLowerResult);
  }
  mirror(sum);
  return sum;
}

}  // namespace maxdet
