#include "cones/semidefinite/coefficients.hpp"
#include "linalg/packets.hpp"
#include "linalg/threads.hpp"
#include "linalg/triangles.hpp"

namespace maxdet {
namespace {

// Fetching one scattered number costs as much as this many flops of a matrix product.
constexpr double kFetchCost = 12;

}  // namespace

SparseCoefficients::SparseCoefficients(const Entries& entries, Index order) : order_(order) {
  for (int at = 0; at < entries.size(); ++at) {
    if (at == 0 || entries.variable[at] != entries.variable[at - 1]) {
      coefficients_.push_back({entries.variable[at], at, at, 0, 0});
    }
    ++coefficients_.back().end;
  }
  std::sort(coefficients_.begin(), coefficients_.end(), [](const auto& a, const auto& b) {
    return std::pair(a.begin - a.end, a.variable) < std::pair(b.begin - b.end, b.variable);
  });
  Indices place(entries.size() > 0 ? order : 0, -1);
  pairs_.reserve(entries.size());
  places_.reserve(entries.size());
  for (Coefficient& B : coefficients_) {
    B.first_row = static_cast<int>(rows_.size());
    const auto place_of = [&](int row) {
      if (place[row] < 0) {
        place[row] = B.rows++;
        rows_.push_back(row);
      }
      return place[row];
    };
    const int begin = static_cast<int>(pairs_.size());
    for (int at = B.begin; at < B.end; ++at) {
      const int p = entries.row[at], q = entries.column[at];
      pairs_.push_back({p, q, entries.value[at] / (p == q ? 2 : 1)});
      const int first = place_of(p);
      places_.emplace_back(first, place_of(q));
    }
    B.begin = begin;
    B.end = static_cast<int>(pairs_.size());
    for (int r = 0; r < B.rows; ++r) place[rows_[B.first_row + r]] = -1;
  }
  for (const Coefficient& B : coefficients_) flops_ += std::min(costs(B).first, costs(B).second);
}

std::pair<double, double> SparseCoefficients::costs(const Coefficient& B) const {
  const double remaining = length(pairs_) - B.begin;
  return {(2 * B.rows + 4) * square(order_) + 2 * kFetchCost * remaining,
          2 * kFetchCost * B.rows * order_ + (4 * kFetchCost + 10 * B.rows) * remaining};
}

double SparseCoefficients::flops() const { return flops_; }

void SparseCoefficients::factor(const Coefficient& B, const Matrix& P, const Matrix& Q,
                                MatrixView left, MatrixView right) const {
  const Index height = P.rows();
  for (int r = 0; r < B.rows; ++r) std::copy_n(&P(0, rows_[B.first_row + r]), height, &left(0, r));
  right.setZero();
  for (int at = B.begin; at < B.end; ++at) {
    const auto [p, q, value] = pairs_[at];
    simd::add_multiple(&right(0, places_[at].first), value, &Q(0, q), height);
    simd::add_multiple(&right(0, places_[at].second), value, &Q(0, p), height);
  }
}

// For a coefficient of two pairs, as those of complex entries and of A X + X A' are: straight from
// the entries of P.
void SparseCoefficients::add_double(Index j, const Matrix& P, Schur& schur) const {
  const Coefficient& B = coefficients_[j];
  const auto add = [&](int variable, double trace) { schur.add(variable, B.variable, trace); };
  const auto [a, b, first] = pairs_[B.begin];
  const auto [c, d, second] = pairs_[B.begin + 1];
  const double *Pa = &P(0, a), *Pb = &P(0, b), *Pc = &P(0, c), *Pd = &P(0, d);
  const double u = 2 * first, v = 2 * second;
  const auto both = [&](int p, int q) {
    return u * (Pa[p] * Pb[q] + Pb[p] * Pa[q]) + v * (Pc[p] * Pd[q] + Pd[p] * Pc[q]);
  };
  for_each_trace(both, add, j);
}

// This and all later coefficients have one pair each, and their variables rise.
void SparseCoefficients::add_single(Index j, const Metric& metric, Schur& schur) const {
  const Pair* pair = &pairs_[coefficients_[j].begin];
  const auto [a, b, factor] = *pair;
  const double *Pa = &metric.P(0, a), *Pb = &metric.P(0, b);
  const double *Qa = &metric.Q(0, a), *Qb = &metric.Q(0, b);
  double* column = &schur.H(0, schur.position[coefficients_[j].variable]);
  for (Index i = j; i < length(coefficients_); ++i, ++pair) {
    const auto [p, q, value] = *pair;
    const double half = Pa[p] * Qb[q] + Pb[p] * Qa[q];
    const double other = Pa == Qa ? half : Pa[q] * Qb[p] + Pb[q] * Qa[p];
    column[schur.position[coefficients_[i].variable]] += factor * value * (half + other);
  }
}

void SparseCoefficients::add_general(Index j, const Metric& metric, Schur& schur) const {
  const Coefficient& B = coefficients_[j];
  const auto add = [&](int variable, double trace) { schur.add(variable, B.variable, trace); };
  Scratch scratch;
  const MatrixView left = scratch.matrix(order_, B.rows), right = scratch.matrix(order_, B.rows);
  factor(B, metric.P, metric.Q, left, right);
  if (const auto [whole, entrywise] = costs(B); whole < entrywise) {
    MatrixView T = scratch.matrix(order_, order_);
    if (metric.R) {
      multiply(T, left, right.transpose(), kLowerResult, 2);
      return for_each_trace([&](int p, int q) { return T(p, q); }, add, j);
    }
    multiply(T, left, right.transpose());
    return for_each_trace([&](int p, int q) { return T(p, q) + T(q, p); }, add, j);
  }
  MatrixView first = scratch.matrix(2 * left.cols(), order_);
  MatrixView second = scratch.matrix(2 * left.cols(), order_);
  first << left.transpose(), right.transpose();
  second << right.transpose(), left.transpose();
  for_each_trace([&](int p, int q) { return simd::dot(&first(0, p), &second(0, q), first.rows()); },
                 add, j);
}

void SparseCoefficients::add_schur(const Metric& metric, Schur& schur) const {
  constexpr Index kChunk = 8;
  parallel_chunks(length(coefficients_), kChunk, flops_, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      const int pairs = coefficients_[j].end - coefficients_[j].begin;
      if (pairs == 1) {
        add_single(j, metric, schur);
      } else if (pairs == 2 && metric.R) {
        add_double(j, metric.P, schur);
      } else {
        add_general(j, metric, schur);
      }
    }
  });
}

void SparseCoefficients::add_cross_terms(const Metric& metric, const MatrixMap& map,
                                         Schur& schur) const {
  if (map.stack.empty()) return;
  for (const Coefficient& B : coefficients_) {
    Scratch scratch;
    const MatrixView left = scratch.matrix(order_, B.rows), right = scratch.matrix(order_, B.rows);
    MatrixView T = scratch.matrix(order_, order_);
    factor(B, metric.P, metric.Q, left, right);
    multiply(T, left, right.transpose());  // symmetric, since there is a root
    VectorView packed = scratch.vector(map.dimension());
    pack_lower(T, packed.data(), 2);
    for (Index i = 0; i < map.stack_variables.size(); ++i) {
      const double trace = simd::dot(map.coefficient(i), packed.data(), packed.size());
      schur.add(map.stack_variables[i], B.variable,
                (map.stack_variables[i] == B.variable ? 2 : 1) * trace);
    }
  }
}

void SparseCoefficients::add_scaled(const Matrix& R, MatrixRef J, const int* position) const {
  const Index height = R.rows();
  for (const Coefficient& B : coefficients_) {
    Scratch scratch;
    const MatrixView left = scratch.matrix(height, B.rows), right = scratch.matrix(height, B.rows);
    MatrixView T = scratch.matrix(height, height);
    factor(B, R, R, left, right);
    multiply(T, left, right.transpose(), kLowerResult);
    add_as_row(T, J, position[B.variable]);
  }
}

}  // namespace maxdet
