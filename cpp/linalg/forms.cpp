#include "linalg/forms.hpp"

#include "linalg/packets.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"

namespace maxdet {
namespace {

constexpr int kMostInRegisters = 6;

// Calls task(order) with a constant, and returns true, if the order is small.
template <int Most = kMostInRegisters, class Task>
bool with_small_order(Index order, const Task& task) {
  if constexpr (Most > 0) {
    if (order != Most) return with_small_order<Most - 1>(order, task);
    task(std::integral_constant<int, Most>());
  }
  return Most > 0;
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
  if (with_small_order(order, in_registers)) return;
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
  if (with_small_order(order, in_registers)) return;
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
  if (with_small_order(order, in_registers)) return;
  Scratch scratch;
  MatrixView weighted = scratch.matrix(order, count);
  for (Index i = 0; i < count; ++i) {
    simd::copy_multiple(&weighted(0, i), weights[i], V.data() + i * order, order);
  }
  add_product(C, weighted, V.transpose(), kLowerResult);
}

}  // namespace maxdet
