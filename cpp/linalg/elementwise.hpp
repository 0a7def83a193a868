// Passes over long arrays, on the solve's threads. The chunks are fixed, so that the number of
// threads changes no bit of a result.
#pragma once

#include "linalg/packets.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"

namespace maxdet {

inline constexpr Index kElementChunk = 16384;

// Calls task(first, count) on chunks of this many columns, or of the entries of a vector.
template <class Task>
void for_column_chunks(Index rows, Index columns, const Task& task) {
  parallel_chunks(columns, 1 + kElementChunk / (rows + 1), 2 * kStreamCost * rows * columns, task);
}

// to = from. An entry of `from` may depend on the same entry of `to`, and on no other.
template <class To, class From>
To&& assign(To&& to, const From& from) {
  if constexpr (From::IsVectorAtCompileTime) {
    parallel_chunks(
        to.size(), kElementChunk, 2 * kStreamCost * to.size(),
        [&](Index at, Index count) { to.segment(at, count) = from.segment(at, count); });
  } else {
    for_column_chunks(to.rows(), to.cols(), [&](Index at, Index count) {
      to.middleCols(at, count) = from.middleCols(at, count);
    });
  }
  return std::forward<To>(to);
}

// For an array with no gaps.
template <class To>
To&& clear(To&& to) {
  double* data = to.data();
  parallel_chunks(to.size(), kElementChunk, 2 * kStreamCost * to.size(),
                  [data](Index at, Index count) { std::fill_n(data + at, count, 0.0); });
  return std::forward<To>(to);
}

// One for each nonzero, in a form that vectorizes.
inline auto pattern_of(const ConstVectorView& values) {
  constexpr double kHuge = std::numeric_limits<double>::max();  // twice, for subnormal numbers
  return (values.cwiseAbs() * kHuge * kHuge).cwiseMin(1.0);
}

// Folds part(first, count), over chunks that cover [0, size), with `join`.
template <class Part, class Join>
double reduce(Index size, const Part& part, const Join& join) {
  if (size <= kElementChunk) return part(0, size);
  Scratch scratch;
  VectorView parts = scratch.vector((size + kElementChunk - 1) / kElementChunk);
  parallel_chunks(size, kElementChunk, 2 * kStreamCost * size,
                  [&](Index at, Index count) { parts[at / kElementChunk] = part(at, count); });
  return join(parts);
}

template <class Values>
double sum_of(const Values& values) {
  return reduce(
      values.size(), [&](Index at, Index count) { return values.segment(at, count).sum(); },
      [](const VectorView& parts) { return parts.sum(); });
}

template <class Left, class Right>
double inner(const Left& left, const Right& right) {
  if (left.size() <= kElementChunk) return simd::dot(left.data(), right.data(), left.size());
  return sum_of(ConstVectorView(left.data(), left.size())
                    .cwiseProduct(ConstVectorView(right.data(), right.size())));
}

// `largest`, on the threads.
template <class Values>
double largest_of(const Values& values) {
  return reduce(
      values.size(), [&](Index at, Index count) { return largest(values.segment(at, count)); },
      [](const VectorView& parts) { return largest(parts); });
}

}  // namespace maxdet
