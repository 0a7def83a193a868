#include "linalg/sparse_head.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/packets.hpp"
#include "linalg/product.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

// Columns that are mostly longer than this call for a factor with supernodes.
constexpr double kLongColumn = 128;

}  // namespace

// Eliminating a column passes its pattern on to the column of its first row.
bool SparseHead::analyze(std::vector<Indices> below, Index order, Index budget) {
  order_ = order;
  Indices seen(order, -1);
  for (int j = 0; j < length(below); ++j) {
    Indices own = std::move(below[j]);
    const auto is_repeated = [&](int row) { return std::exchange(seen[row], j) == j; };
    own.erase(std::remove_if(own.begin(), own.end(), is_repeated), own.end());
    std::sort(own.begin(), own.end());
    if (!own.empty() && own[0] < length(below)) {
      below[own[0]].insert(below[own[0]].end(), own.begin() + 1, own.end());
    }
    rows_.push_back(j);
    rows_.insert(rows_.end(), own.begin(), own.end());
    if (nonzeros() > budget || updates_ > kLongColumn / 2 * budget) return false;
    starts_.push_back(static_cast<int>(rows_.size()));
    updates_ += triangle(length(own) + 1);
  }
  return true;
}

void SparseHead::set_zero(Index spare) {
  values_.assign(rows_.size(), 0);
  const Index size = order_ - head() + spare;
  if (tail.rows() != size) Matrix(size, size).swap(tail);
  tail.setZero();
}

double& SparseHead::operator()(int row, int column) {
  if (column >= head()) return tail(row - head(), column - head());
  const int* rows = rows_.data();
  return values_[std::lower_bound(rows + starts_[column], rows + starts_[column + 1], row) - rows];
}

void SparseHead::eliminate(ConstVectorRef additions) {
  for (Index j = 0; j < head(); ++j) {
    const int begin = starts_[j], end = starts_[j + 1];
    const double pivot = std::sqrt(std::max(values_[begin], 0.0) + additions[j]);
    values_[begin] = pivot > 0 ? 1 / pivot : 0;  // kept as its reciprocal
    for (int at = begin + 1; at < end; ++at) values_[at] *= values_[begin];
    for (int b = begin + 1; b < end; ++b) {
      for (int a = b; a < end; ++a) (*this)(rows_[a], rows_[b]) -= values_[a] * values_[b];
    }
  }
}

void SparseHead::forward(double* x) const {
  for (Index j = 0; j < head(); ++j) {
    const double own = x[j] *= values_[starts_[j]];
    for (int at = starts_[j] + 1; at < starts_[j + 1]; ++at) x[rows_[at]] -= values_[at] * own;
  }
}

// A few columns at a time are transposed, so that each row of them is whole packets.
void SparseHead::forward(MatrixRef X) const {
  constexpr Index kColumns = 16;
  parallel_chunks(
      X.cols(), kColumns, kStreamCost * X.cols() * nonzeros(), [&](Index first, Index count) {
        Scratch scratch;
        MatrixView rows = scratch.matrix(kColumns, order_);
        if (count < kColumns) rows.setZero();
        transpose(X.block(0, first, order_, count), rows.topRows(count));
        for (Index j = 0; j < head(); ++j) {
          rows.col(j).head<kColumns>() *= values_[starts_[j]];
          for (int at = starts_[j] + 1; at < starts_[j + 1]; ++at) {
            simd::add_multiple(&rows(0, rows_[at]), -values_[at], &rows(0, j), kColumns);
          }
        }
        transpose(rows.topRows(count), X.block(0, first, order_, count));
      });
}

void SparseHead::backward(double* x) const {
  for (Index j = head() - 1; j >= 0; --j) {
    double own = x[j];
    for (int at = starts_[j] + 1; at < starts_[j + 1]; ++at) own -= values_[at] * x[rows_[at]];
    x[j] = own * values_[starts_[j]];
  }
}

}  // namespace maxdet
