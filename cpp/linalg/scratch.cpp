#include "linalg/scratch.hpp"

#include "linalg/pages.hpp"

namespace maxdet {
namespace {

// Small solves reuse this many numbers from one call to the next.
constexpr Index kKeptBetweenSolves = Index{1} << 20;

}  // namespace

struct Scratch::Stock {
  std::vector<Vector> arrays;
  std::size_t lent = 0;
};

Scratch::Stock& Scratch::stock() {
  thread_local Stock own;
  return own;
}

Scratch::Scratch() : stock_(stock()), mark_(stock_.lent) {}

Scratch::~Scratch() { stock_.lent = mark_; }

double* Scratch::take(Index size) {
  if (stock_.lent == stock_.arrays.size()) stock_.arrays.emplace_back();
  Vector& array = stock_.arrays[stock_.lent++];
  // By way of a new vector, since a resize that fails leaves a dangling one.
  if (array.size() < size) long_vector(size).swap(array);
  return array.data();
}

void Scratch::trim() {
  Stock& own = stock();
  Index total = 0;
  for (const Vector& array : own.arrays) total += array.size();
  if (own.lent == 0 && total > kKeptBetweenSolves) own.arrays.clear();
}

}  // namespace maxdet
