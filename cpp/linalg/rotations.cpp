#include "linalg/rotations.hpp"

#include "linalg/packets.hpp"
#include "linalg/product.hpp"
#include "linalg/spectrum.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

// The sweeps converge quadratically, in about eight.
constexpr int kMaxJacobiSweeps = 60;
// Cosines between columns that are round-off.
constexpr double kOrthogonal = 4 * kEpsilon;
// From this order on, eigenvectors cost less than the sweeps that they save.
constexpr Index kWorthEigenvectors = 8;
// With the largest entry at two to this power, squares neither overflow nor, for columns that are
// 1e-290 times as long, underflow.
constexpr int kJacobiExponent = 480;

void scale_by_power_of_two(Matrix& A, int exponent) {
  A *= std::ldexp(1.0, exponent / 2);
  A *= std::ldexp(1.0, exponent - exponent / 2);
}

// One sweep of Hestenes' one-sided Jacobi method. Returns the largest cosine that it met.
double orthogonalize_pairs(Matrix& F, Vector& lengths) {
  const Index rows = F.rows();
  const auto dot = [&](Index p, Index q) { return simd::dot(&F(0, p), &F(0, q), rows); };
  double most = 0;
  for (Index q = 0; q < F.cols(); ++q) {
    lengths[q] = std::sqrt(dot(q, q));
    for (Index p = 0; p < q; ++p) {
      const double product = dot(p, q), sizes = lengths[p] * lengths[q];
      if (!(std::abs(product) > kEpsilon * sizes) || sizes == 0) continue;
      most = std::max(most, std::abs(product) / sizes);
      const double cotangent = (square(lengths[p]) - square(lengths[q])) / (2 * product);
      const double size = std::abs(cotangent);
      const double secant = size * kEpsilon > 1 ? size : std::sqrt(1 + size * size);
      const double tangent = std::copysign(1 / (size + secant), cotangent);
      const double cosine = 1 / std::sqrt(1 + square(tangent));
      rotate(&F(0, p), &F(0, q), cosine, cosine * tangent, rows);
      lengths[p] = std::sqrt(dot(p, p));
      lengths[q] = std::sqrt(dot(q, q));
    }
    Interruptible::progress(kStreamCost * rows * q);
  }
  return most;
}

}  // namespace

void rotate(double* a, double* b, double cosine, double sine, Index size) {
  using namespace simd;
  const Packet c = broadcast(cosine), s = broadcast(sine), minus_s = broadcast(-sine);
  Index i = 0;
  for (; i + kWidth <= size; i += kWidth) {
    const Packet first = load(a + i), second = load(b + i);
    store(a + i, times_plus(s, second, times(c, first)));
    store(b + i, times_plus(minus_s, first, times(c, second)));
  }
  for (; i < size; ++i) {
    const double first = a[i];
    a[i] = cosine * first + sine * b[i];
    b[i] = cosine * b[i] - sine * first;
  }
}

// Rotations from the right leave F F' as it is, and mix no rows. They make F = U diag(lengths), and
// then S = F U'.
Matrix symmetric_root(Matrix F) {
  const Index rows = F.rows(), columns = F.cols();
  Matrix S = Matrix::Zero(rows, rows);
  const double size = largest(F.reshaped());
  if (size == 0) return S;
  if (!std::isfinite(size)) return S.setConstant(kNaN);
  const int exponent = std::ilogb(size);
  scale_by_power_of_two(F, -exponent);
  Vector lengths(columns);
  Matrix U(rows, columns);
  if (columns >= kWorthEigenvectors) {
    Matrix V(columns, columns);
    multiply(V, F.transpose(), F, kLowerResult);
    mirror(V);
    if (eigenvectors(V, lengths)) {
      multiply(U, F, V);
      F.swap(U);
    }
  }
  scale_by_power_of_two(F, kJacobiExponent);
  for (int sweep = 0; sweep < kMaxJacobiSweeps; ++sweep) {
    if (orthogonalize_pairs(F, lengths) <= kOrthogonal) break;
  }
  for (Index q = 0; q < columns; ++q) U.col(q) = F.col(q) / (lengths[q] > 0 ? lengths[q] : 1);
  multiply(S, F, U.transpose(), kLowerResult);
  mirror(S);
  scale_by_power_of_two(S, exponent - kJacobiExponent);
  return S;
}

// Rotations fold the old column into the later ones.
void isolate(MatrixView L, Index k, double* spare) {
  const Index size = L.rows();
  std::copy_n(&L(0, k), size, spare);
  L.row(k).setZero();
  L.col(k).setUnit(k);
  for (Index j = k + 1; j < size; ++j) {
    const double radius = std::sqrt(square(L(j, j)) + square(spare[j]));
    rotate(&L(j, j), spare + j, L(j, j) / radius, spare[j] / radius, size - j);
  }
}

}  // namespace maxdet
