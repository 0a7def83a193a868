#include "linalg/sparse_ldl.hpp"

#include <algorithm>
#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/packets.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

// Flops of a matrix product that cost as much as one scattered update, and as a visit to a panel.
constexpr double kScatteredUpdate = 30, kPanelVisit = 200;
// An update with fewer multiplications than this is not worth a call to `multiply`.
constexpr Index kSmallUpdate = 256;

}  // namespace

SparseLdl::SparseLdl(Elimination plan, const Stages& stages)
    : plan_(std::move(plan)),
      position_(stages.size()),
      owner_(stages.size()),
      local_(stages.size()),
      reached_(plan_.below.count()) {
  for (int k = 0; k < length(position_); ++k) position_[plan_.order[k]] = k;
  const int count = plan_.below.count();
  for (int s = 0; s < count; ++s) {
    const Index width = plan_.first[s + 1] - plan_.first[s], below = plan_.below[s].size();
    std::fill_n(owner_.begin() + plan_.first[s], width, s);
    const int sign = stages[plan_.order[plan_.first[s]]] % 2 == 0 ? 1 : -1;
    supernodes_.push_back({plan_.first[s], static_cast<int>(width), static_cast<int>(width + below),
                           sign, plan_.below[s].first, stored_});
    stored_ += width * (width + below);
    flops_ += kPanelVisit + cube(width) / 3 + below * (square(width) + 1.0 * width * below) +
              kScatteredUpdate * triangle(below) + 2 * kStreamCost * width * (width + below);
  }
  Lists reaches;
  for (int s = 0; s < count; ++s) {
    int last = -1;
    for (const int row : plan_.below[s]) {
      if (std::exchange(last, owner_[row]) != owner_[row]) reaches.items.push_back(last);
    }
    reaches.end_list();
  }
  updates_ = reaches.transposed(count);
  flops_ += kPanelVisit * length(updates_.items);
}

double SparseLdl::solve_flops() const {
  return 2 * (kPanelVisit * length(supernodes_) + kStreamCost * stored());
}

int SparseLdl::place(int i, int j) const {
  const auto [column, row] = std::minmax(position_[i], position_[j]);
  const Supernode& own = supernodes_[owner_[column]];
  Index within = row - own.first;
  if (within >= own.width) {
    within = std::lower_bound(own.below, own.below + own.height - own.width, row) - own.below;
    within += own.width;
  }
  return static_cast<int>(own.start + Index{column - own.first} * own.height + within);
}

void SparseLdl::update(const Supernode& target, int earlier, int from) {
  const Supernode& source = supernodes_[earlier];
  const int* rows = source.below + from;
  const int height = source.height - source.width - from;
  int columns = 1;
  while (columns < height && rows[columns] < target.first + target.width) ++columns;
  reached_[earlier] += columns;
  const auto column_of = [&](int j) {
    return &values[target.start + Index{rows[j] - target.first} * target.height];
  };
  if (source.width == 1 || Index{height} * columns * source.width < kSmallUpdate) {
    const double* own = &values[source.start + source.width + from];
    for (int k = 0; k < source.width; ++k, own += source.height) {
      for (int j = 0; j < columns; ++j) {
        double* column = column_of(j);
        const double factor = source.sign * own[j];
        for (int i = j; i < height; ++i) column[local_[rows[i]]] -= factor * own[i];
      }
    }
    return;
  }
  const MatrixView whole = panel_of(source);
  const auto L = whole.bottomRows(height);
  Scratch scratch;
  MatrixView product = scratch.matrix(height, columns);
  multiply(product, L, L.topRows(columns).transpose(), kLowerResult, source.sign);
  for (int j = 0; j < columns; ++j) {
    double* column = column_of(j);
    const double* own = &product(0, j);
    for (int i = j; i < height; ++i) column[local_[rows[i]]] -= own[i];
  }
}

void SparseLdl::factor_panel(const Supernode& own, ConstVectorRef floors) {
  MatrixView panel = panel_of(own);
  if (own.sign < 0) panel = -panel;
  if (own.width == 1 && panel(0) > floors[plan_.order[own.first]] && panel(0) < kInfinity) {
    const double reciprocal = 1 / std::sqrt(panel(0));
    for (int i = 0; i < own.height; ++i) panel(i) *= reciprocal;
    return;
  }
  Scratch scratch;
  VectorView own_floors = scratch.vector(own.width);
  for (int k = 0; k < own.width; ++k) own_floors[k] = floors[plan_.order[own.first + k]];
  cholesky_dropping(panel.topRows(own.width), own_floors);
  solve_rows(panel.topRows(own.width), panel.bottomRows(own.height - own.width));
}

void SparseLdl::factor(ConstVectorRef floors) {
  std::fill(reached_.begin(), reached_.end(), 0);
  for (int s = 0; s < length(supernodes_); ++s) {
    const Supernode& own = supernodes_[s];
    if (updates_[s].size() > 0) {
      for (int i = 0; i < own.width; ++i) local_[own.first + i] = i;
      for (int i = own.width; i < own.height; ++i) local_[own.below[i - own.width]] = i;
    }
    for (const int earlier : updates_[s]) update(own, earlier, reached_[earlier]);
    factor_panel(own, floors);
    if (flops_ > Interruptible::kFlopsBetweenPolls)
      Interruptible::progress(flops_ / length(supernodes_));
  }
}

bool SparseLdl::has_dropped(int node) const { return is_dropped(values[place(node, node)]); }

void SparseLdl::solve(VectorRef x) const {
  Scratch scratch;
  double *z = scratch.vector(x.size()).data(), *rest = scratch.vector(x.size()).data();
  for (Index k = 0; k < x.size(); ++k) z[k] = x[plan_.order[k]];
  const auto divided = [](double value, double pivot) {
    return is_dropped(pivot) ? 0 : value / pivot;
  };
  for (int s = 0; s < length(supernodes_); ++s) {
    const Supernode& own = supernodes_[s];
    const double* panel = &values[own.start];
    const int below = own.height - own.width;
    double* head = z + own.first;
    if (own.width == 1) {
      const double value = divided(head[0], panel[0]);
      for (int i = 0; i < below; ++i) z[own.below[i]] -= value * panel[1 + i];
      head[0] = own.sign * value;
      continue;
    }
    std::copy_n(head, own.width, rest);
    std::fill_n(rest + own.width, below, 0.0);
    for (int j = 0; j < own.width; ++j) {
      const double* column = panel + j * (own.height + Index{1});
      const double value = divided(rest[j], column[0]);
      simd::add_multiple(rest + j + 1, -value, column + 1, own.height - j - 1);
      head[j] = own.sign * value;
    }
    for (int i = 0; i < below; ++i) z[own.below[i]] += rest[own.width + i];
  }
  for (int s = static_cast<int>(supernodes_.size()) - 1; s >= 0; --s) {
    const Supernode& own = supernodes_[s];
    const double* panel = &values[own.start];
    const int below = own.height - own.width;
    double* head = z + own.first;
    if (own.width == 1) {
      double value = head[0];
      for (int i = 0; i < below; ++i) value -= z[own.below[i]] * panel[1 + i];
      head[0] = divided(value, panel[0]);
      continue;
    }
    for (int i = 0; i < below; ++i) rest[own.width + i] = z[own.below[i]];
    for (int j = own.width - 1; j >= 0; --j) {
      const double* column = panel + j * (own.height + Index{1});
      const double known = simd::dot(column + 1, rest + j + 1, own.height - j - 1);
      head[j] = rest[j] = divided(head[j] - known, column[0]);
    }
  }
  for (Index k = 0; k < x.size(); ++k) x[plan_.order[k]] = z[k];
}

}  // namespace maxdet
