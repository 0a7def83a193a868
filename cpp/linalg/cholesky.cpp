#include "linalg/cholesky.hpp"

#include <cmath>
#include <tuple>

#include "linalg/pieces.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"
#include "linalg/small.hpp"
#include "linalg/threads.hpp"
#include "linalg/tiles.hpp"

namespace maxdet {
namespace {

constexpr Index kLeafOrder = 24;
// A diagonal entry so large that its unknown vanishes, and whose square is still finite.
constexpr double kDroppedDiagonal = 1e150;
// Rows that are solved together stay in the second cache.
constexpr Index kRowsTogether = 240;
// Each piece of rows packs L anew.
constexpr Index kLeastSharedRows = 48;
constexpr Index kWideSolve = 256;

Index split(Index order) { return (order / 2 + 11) / 12 * 12; }

// Without floors, stops at the first bad pivot.
Index factor_leaf(MatrixRef A, const double* floors) {
  const Index order = A.rows();
  Index bad = 0;
  for (Index j = 0; j < order; ++j) {
    double* column = &A(j, j);
    const Index below = order - j - 1;
    if (!(column[0] > (floors ? floors[j] : 0) && column[0] < kInfinity)) {
      if (!floors) return 1;
      ++bad;
      column[0] = kDroppedDiagonal;
      std::fill_n(column + 1, below, 0.0);
      continue;
    }
    column[0] = std::sqrt(column[0]);
    const double reciprocal = 1 / column[0];
    for (Index i = 1; i <= below; ++i) column[i] *= reciprocal;
    for (Index i = 1; i <= below; ++i) {
      simd::add_multiple(&A(j + i, j + i), -column[i], column + i, below - i + 1);
    }
  }
  return bad;
}

Index factor(MatrixRef A, const double* floors) {
  const Index order = A.rows();
  if (small::takes(order) && small::cholesky(A, floors)) return 0;
  if (order <= kLeafOrder) return factor_leaf(A, floors);
  const Index head = std::min(split(order), kWideSolve - 16), tail = order - head;
  const Index bad = factor(A.topLeftCorner(head, head), floors);
  if (bad > 0 && !floors) return bad;
  auto below = A.bottomLeftCorner(tail, head);
  solve_rows(A.topLeftCorner(head, head), below);
  add_product(A.bottomRightCorner(tail, tail), below, below.transpose(), kLowerResult, -1);
  return bad + factor(A.bottomRightCorner(tail, tail), floors ? floors + head : nullptr);
}

template <int Packets>
void solve_tile(ConstMatrixRef L, const double* reciprocals, double* rows, Index stride) {
  for (Index j = 0; j < L.rows(); ++j) {
    simd::Packet sums[Packets];
    double* column = rows + j * stride;
    MAXDET_UNROLL for (int i = 0; i < Packets; ++i) sums[i] = simd::load(column + i * simd::kWidth);
    for (Index k = 0; k < j; ++k) {
      const simd::Packet entry = simd::broadcast(-L(j, k));
      MAXDET_UNROLL for (int i = 0; i < Packets; ++i) {
        const simd::Packet known = simd::load(rows + k * stride + i * simd::kWidth);
        sums[i] = simd::times_plus(entry, known, sums[i]);
      }
    }
    MAXDET_UNROLL for (int i = 0; i < Packets; ++i) {
      simd::store(column + i * simd::kWidth, simd::times(sums[i], simd::broadcast(reciprocals[j])));
    }
  }
}

void solve_leaf(ConstMatrixRef L, MatrixRef B) {
  constexpr Index kWidth = simd::kWidth;
  const Index order = L.rows(), rows = B.rows();
  double reciprocals[kLeafOrder];
  for (Index j = 0; j < order; ++j) reciprocals[j] = is_dropped(L(j, j)) ? 0 : 1 / L(j, j);
  Index i = 0;
  for (; i + 6 * kWidth <= rows; i += 6 * kWidth) {
    solve_tile<6>(L, reciprocals, &B(i, 0), B.outerStride());
  }
  for (; i + 2 * kWidth <= rows; i += 2 * kWidth) {
    solve_tile<2>(L, reciprocals, &B(i, 0), B.outerStride());
  }
  if (i == rows) return;
  double padded[2 * kWidth * kLeafOrder] = {};
  auto rest = MatrixView(padded, 2 * kWidth, order).topRows(rows - i);
  rest = B.bottomRows(rows - i);
  solve_tile<2>(L, reciprocals, padded, 2 * kWidth);
  B.bottomRows(rows - i) = rest;
}

void solve_by_halves(ConstMatrixRef L, MatrixRef B, void (*solve)(ConstMatrixRef, MatrixRef)) {
  const Index head = split(L.rows()), tail = L.rows() - head;
  solve(L.topLeftCorner(head, head), B.leftCols(head));
  add_product(B.rightCols(tail), B.leftCols(head), L.bottomLeftCorner(tail, head).transpose(),
              kGeneral, -1);
  solve(L.bottomRightCorner(tail, tail), B.rightCols(tail));
}

void solve_narrow(ConstMatrixRef L, MatrixRef B) {
  if (L.rows() <= kLeafOrder) return solve_leaf(L, B);
  solve_by_halves(L, B, solve_narrow);
}

void invert_leaf(MatrixRef L) {
  const Index order = L.rows();
  double storage[kLeafOrder * kLeafOrder];
  MatrixView transposed(storage, order, order);
  transposed.setIdentity();
  solve_leaf(L, transposed);
  L = transposed.transpose();
}

}  // namespace

bool cholesky(MatrixRef A) {
  if (factor(A, nullptr) > 0) return false;
  for (Index j = 1; j < A.cols(); ++j) std::fill_n(&A(0, j), j, 0.0);
  return true;
}

Index cholesky_dropping(MatrixRef A, ConstVectorRef floors) {
  return A.rows() == 0 ? 0 : factor(A, floors.data());
}

bool is_dropped(double diagonal_of_L) { return diagonal_of_L == kDroppedDiagonal; }

void solve_rows(ConstMatrixRef L, MatrixRef B) {
  if (B.size() == 0) return;
  if (L.rows() > kWideSolve) return solve_by_halves(L, B, solve_rows);
  const double flops = B.rows() * square(L.rows());
  const auto solve = [&](Index begin, Index end) {
    for (Index first = begin; first < end; first += kRowsTogether) {
      solve_narrow(L, B.middleRows(first, std::min(kRowsTogether, end - first)));
      if (flops > Interruptible::kFlopsBetweenPolls)
        Interruptible::progress(kRowsTogether * square(L.rows()));
    }
  };
  const int threads = Team::width(flops);
  if (threads == 1) return solve(0, B.rows());
  const Pieces pieces(B.rows(), kTileRows, kLeastSharedRows, threads);
  parallel_for(pieces.count(), flops, [&](Index piece) { std::apply(solve, pieces[piece]); });
}

// Both go by panels, so that threads can share what lies below each.
void solve_lower(ConstMatrixRef L, VectorRef x) {
  const Index order = L.rows(), stride = L.outerStride();
  for (Index first = 0; first < order; first += kWideSolve) {
    const Index end = std::min(first + kWideSolve, order), below = order - end;
    for (Index j = first; j < end; ++j) {
      const double* column = L.data() + j * stride + j;
      x[j] = is_dropped(column[0]) ? 0 : x[j] / column[0];
      simd::add_multiple(x.data() + j + 1, -x[j], column + 1, end - j - 1);
    }
    if (below == 0) break;
    const Index chunk = (below + 15) / 16 * 8;  // halves, of whole packets
    parallel_chunks(below, chunk, kStreamCost * below * kWideSolve, [&](Index top, Index rows) {
      x.segment(end + top, rows).noalias() -=
          L.block(end + top, first, rows, kWideSolve) * x.segment(first, kWideSolve);
    });
  }
}

void solve_upper(ConstMatrixRef L, VectorRef x) {
  constexpr Index kColumnChunk = 32;
  const Index order = L.rows(), stride = L.outerStride();
  for (Index end = order; end > 0; end -= kWideSolve) {
    const Index first = std::max<Index>(0, end - kWideSolve), below = order - end;
    parallel_chunks(below > 0 ? end - first : 0, kColumnChunk, kStreamCost * below * kWideSolve,
                    [&](Index left, Index columns) {
                      for (Index j = first + left; j < first + left + columns; ++j) {
                        x[j] -= simd::dot(L.data() + j * stride + end, x.data() + end, below);
                      }
                    });
    for (Index j = end - 1; j >= first; --j) {
      const double* column = L.data() + j * stride + j;
      const double known = simd::dot(column + 1, x.data() + j + 1, end - j - 1);
      x[j] = is_dropped(column[0]) ? 0 : (x[j] - known) / column[0];
    }
  }
}

void solve_factored(ConstMatrixRef L, VectorRef x) {
  solve_lower(L, x);
  solve_upper(L, x);
}

// [A 0; B C]^-1 = [A^-1 0; -C^-1 B A^-1, C^-1].
void invert_lower(MatrixRef L) {
  const Index order = L.rows();
  if (order <= kLeafOrder) return invert_leaf(L);
  const Index head = split(order), tail = order - head;
  parallel_for(2, cube(order) / 12, [&](Index half) {
    invert_lower(half == 0 ? L.topLeftCorner(head, head) : L.bottomRightCorner(tail, tail));
  });
  Scratch scratch;
  MatrixView half = scratch.matrix(tail, head);
  multiply(half, L.bottomLeftCorner(tail, head), L.topLeftCorner(head, head), kLowerRight);
  multiply(L.bottomLeftCorner(tail, head), L.bottomRightCorner(tail, tail), half, kLowerLeft, -1);
  L.topRightCorner(head, tail).setZero();
}

void inverse_from(ConstMatrixRef inverse_factor, MatrixRef inverse) {
  multiply(inverse, inverse_factor.transpose(), inverse_factor, kUpperLeft | kLowerResult);
  mirror(inverse);
}

double log_det_from(ConstMatrixRef L) { return 2 * L.diagonal().array().log().sum(); }

}  // namespace maxdet
