#include "linalg/small.hpp"

#include "linalg/packets.hpp"

namespace maxdet::small {
namespace {

namespace ei = Eigen::internal;

// The widest register that N numbers fill.
template <int N, class Packet = simd::Packet>
auto widest() {
  using Half = typename ei::unpacket_traits<Packet>::half;
  if constexpr (ei::unpacket_traits<Packet>::size <= N) {
    return Packet{};
  } else if constexpr (std::is_same_v<Half, Packet>) {
    return 0.0;
  } else {
    return widest<N, Half>();
  }
}

// N numbers in registers. The last register ends at the last number, and may overlap the others.
template <int N>
struct Column {
  using Part = decltype(widest<N>());
  static constexpr int kEach = ei::unpacket_traits<Part>::size, kParts = (N + kEach - 1) / kEach;
  static constexpr int top(int part) { return std::min(part * kEach, N - kEach); }

  void load(const double* from) {
    MAXDET_UNROLL for (int i = 0; i < kParts; ++i) parts[i] = ei::ploadu<Part>(from + top(i));
  }
  void store(double* to) const {
    MAXDET_UNROLL for (int i = 0; i < kParts; ++i) ei::pstoreu(to + top(i), parts[i]);
  }

  Part parts[kParts];
};

template <int N>
void load_columns(const Operand& A, Column<N>* columns) {
  if (A.down == 1) {
    for (int j = 0; j < N; ++j) columns[j].load(A.at(0, j));
    return;
  }
  double copy[N * N];
  for (int j = 0; j < N; ++j) {
    MAXDET_UNROLL for (int i = 0; i < N; ++i) copy[j * N + i] = *A.at(i, j);
  }
  for (int j = 0; j < N; ++j) columns[j].load(copy + j * N);
}

// factor sum_k columns[k] weights[k stride].
template <int N>
Column<N> combination(const Column<N>* columns, const double* weights, Index stride,
                      double factor = 1) {
  using Part = typename Column<N>::Part;
  Column<N> sum{};
  MAXDET_UNROLL for (int k = 0; k < N; ++k) {
    const Part weight = ei::pset1<Part>(weights[k * stride]);
    MAXDET_UNROLL for (int i = 0; i < sum.kParts; ++i) {
      sum.parts[i] = ei::pmadd(columns[k].parts[i], weight, sum.parts[i]);
    }
  }
  MAXDET_UNROLL for (Part& part : sum.parts) part = ei::pmul(part, ei::pset1<Part>(factor));
  return sum;
}

template <int N>
struct Kernels {
  MAXDET_FLATTEN static void multiply(double* C, Index stride, const Operand& A, const Operand& B,
                                      double factor) {
    Column<N> left[N];
    load_columns(A, left);
    for (int j = 0; j < N; ++j) combination(left, B.at(0, j), B.down, factor).store(C + j * stride);
  }

  MAXDET_FLATTEN static void congruence(double* C, Index stride, const Operand& R,
                                        const Operand& A) {
    Column<N> left[N], half[N];
    load_columns(R, left);
    for (int j = 0; j < N; ++j) half[j] = combination(left, A.at(0, j), A.down);
    for (int j = 0; j < N; ++j) combination(half, R.at(j, 0), R.across).store(C + j * stride);
    mirror(C, stride);
  }

  static void mirror(double* A, Index stride) {
    MAXDET_UNROLL for (int j = 1; j < N; ++j) {
      MAXDET_UNROLL for (int i = 0; i < j; ++i) A[j * stride + i] = A[i * stride + j];
    }
  }

  // As L D L', so that no pivot waits for a square root.
  static bool cholesky(double* A, Index stride, const double* floors) {
    double columns[N][N], reciprocals[N];
    MAXDET_UNROLL for (int j = 0; j < N; ++j) {
      double* own = columns[j];
      MAXDET_UNROLL for (int i = j; i < N; ++i) own[i] = A[j * stride + i];
      MAXDET_UNROLL for (int k = 0; k < j; ++k) {
        const double factor = columns[k][j] * reciprocals[k];
        MAXDET_UNROLL for (int i = j; i < N; ++i) own[i] -= factor * columns[k][i];
      }
      reciprocals[j] = 1 / own[j];
      if (!(own[j] > (floors ? floors[j] : 0) && reciprocals[j] > 0 &&
            reciprocals[j] < kInfinity)) {
        return false;
      }
    }
    MAXDET_UNROLL for (int j = 0; j < N; ++j) {
      const double root = std::sqrt(columns[j][j]), factor = root * reciprocals[j];
      A[j * stride + j] = root;
      MAXDET_UNROLL for (int i = j + 1; i < N; ++i) A[j * stride + i] = factor * columns[j][i];
    }
    return true;
  }
};

// Calls task(Kernels<order>()).
template <int Low = 1, int High = kMaxOrder, class Task>
auto with_order(Index order, const Task& task) {
  if constexpr (Low == High) {
    return task(Kernels<Low>());
  } else {
    constexpr int kMiddle = (Low + High) / 2;
    return order <= kMiddle ? with_order<Low, kMiddle>(order, task)
                            : with_order<kMiddle + 1, High>(order, task);
  }
}

}  // namespace

void multiply(MatrixRef& C, const Operand& A, const Operand& B, double factor) {
  with_order(A.rows, [&](auto own) { own.multiply(C.data(), C.outerStride(), A, B, factor); });
}

void congruence(MatrixRef& C, const Operand& R, const Operand& A) {
  with_order(A.rows, [&](auto own) { own.congruence(C.data(), C.outerStride(), R, A); });
}

void mirror(MatrixRef& A) {
  with_order(A.rows(), [&](auto own) { own.mirror(A.data(), A.outerStride()); });
}

bool cholesky(MatrixRef& A, const double* floors) {
  return with_order(A.rows(),
                    [&](auto own) { return own.cholesky(A.data(), A.outerStride(), floors); });
}

}  // namespace maxdet::small
