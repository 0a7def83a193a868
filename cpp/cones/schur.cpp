#include "cones/schur.hpp"

#include <algorithm>

#include "linalg/packets.hpp"

namespace maxdet {
namespace {

constexpr Index kGramRows = 128;
// A scattered addition costs as much as this many flops of a matrix product.
constexpr double kScatterCost = 40;

bool is_long(Index nonzeros, Index span) {
  return kScatterCost / 2 * square(nonzeros) > square(span) + 64;
}

}  // namespace

double gram_flops(Index nonzeros, Index span) {
  return std::min(kScatterCost / 2 * square(nonzeros), square(span));
}

Gram::Gram(Schur& schur, const Array<int>& support)
    : schur_(schur),
      leading_(support.empty() || support[support.size() - 1] >= support.size() ? -1
                                                                                : support.size()),
      first_(support.empty() ? 0 : schur.position[support[0]]),
      span_(support.empty() ? 0 : schur.position[support[support.size() - 1]] + 1 - first_),
      rows_(scratch_.matrix(span_, kGramRows)),
      weighted_(scratch_.matrix(span_, kGramRows)),
      touched_(scratch_.vector(span_)) {
  rows_.col(0).setZero();
}

void Gram::put(int variable, double value) {
  if (value == 0) return;
  const Index at = schur_.position[variable] - first_;
  if (rows_(at, waiting_) == 0 && count_ < span_) touched_[count_++] = at;
  rows_(at, waiting_) += value;
}

void Gram::end_row(double weight) {
  auto row = rows_.col(waiting_);
  const Index count = std::exchange(count_, 0);
  if (count == span_ || is_long(count, span_)) {
    simd::copy_multiple(weighted_.col(waiting_).data(), weight, row.data(), span_);
    if (++waiting_ == kGramRows) finish();
    rows_.col(waiting_).setZero();
    return;
  }
  std::sort(touched_.data(), touched_.data() + count);
  const Index distinct = std::unique(touched_.data(), touched_.data() + count) - touched_.data();
  for (Index b = 0; b < distinct; ++b) {
    const auto j = static_cast<Index>(touched_[b]);
    const double factor = weight * row[j];
    double* column = &schur_.H(first_, first_ + j);
    for (Index a = b; a < distinct; ++a) {
      const auto i = static_cast<Index>(touched_[a]);
      column[i] += factor * row[i];
    }
    row[j] = 0;
  }
}

void Gram::add_row(const Rows& rows, Index row, double weight) {
  if (rows.is_dense() && rows.width == leading_ && span_ == leading_) {
    rows_.col(waiting_) = rows.transposed().col(row);
    count_ = span_;
  } else {
    rows.for_each(row, [&](int variable, double value) { put(variable, value); });
  }
  end_row(weight);
}

void Gram::finish() {
  if (waiting_ == 0) return;
  add_product(schur_.H.block(first_, first_, span_, span_), weighted_.leftCols(waiting_),
              rows_.leftCols(waiting_).transpose(), kLowerResult);
  waiting_ = 0;
}

}  // namespace maxdet
