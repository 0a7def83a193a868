#include "cones/semidefinite/coefficients.hpp"
#include "linalg/packets.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

constexpr Index kPanelVectors = 96;

}  // namespace

LowRankCoefficients::LowRankCoefficients(const MatrixMap& map) : map_(map) {
  for (Index i = 0; i < map.mixing.count && is_selection_; ++i) {
    map.mixing.for_each(i, [&](int variable, double factor) {
      is_selection_ = is_selection_ && (variables_.empty() || variable > variables_.back());
      variables_.push_back(variable);
      factors_.push_back(factor);
    });
    is_selection_ = is_selection_ && length(variables_) == i + 1;
  }
}

double LowRankCoefficients::flops() const {
  const double count = map_.mixing.count, order = map_.order;
  const double mixing = is_selection_ ? 0 : 2 * kStreamCost * count * map_.mixing.stored();
  return 2 * count * square(order) + square(count) * (order + kStreamCost) + mixing;
}

// `products` holds the vectors from `first` on against the panel's.
void LowRankCoefficients::add_panel(Index first, ConstMatrixRef products, Schur& schur) const {
  const Index count = products.rows();
  const int* variable = &variables_[first];
  const double* factor = &factors_[first];
  const Index top = schur.position[variable[0]];
  const bool is_contiguous = schur.position[variable[count - 1]] - top + 1 == count;
  for (Index j = 0; j < products.cols(); ++j) {
    double* column = &schur.H(0, schur.position[variable[j]]);
    const double *product = products.data() + j * products.outerStride(), own = factor[j];
    if (is_contiguous) {
      for (Index i = j; i < count; ++i) column[top + i] += own * factor[i] * product[i];
    } else {
      for (Index i = j; i < count; ++i) {
        column[schur.position[variable[i]]] += own * factor[i] * product[i];
      }
    }
  }
}

// `products` holds all vectors against the panel's.
void LowRankCoefficients::add_mixed_panel(Index first, ConstMatrixRef products,
                                          Schur& schur) const {
  Scratch scratch;
  VectorView mixed = scratch.vector(schur.H.rows());
  for (Index j = 0; j < products.cols(); ++j) {
    mixed.setZero();
    for (Index i = 0; i < products.rows(); ++i) {
      map_.mixing.for_each(i, [&](int variable, double factor) {
        mixed[schur.position[variable]] += factor * products(i, j);
      });
    }
    map_.mixing.for_each(first + j, [&](int variable, double factor) {
      const Index at = schur.position[variable];
      simd::add_multiple(&schur.H(at, at), factor, &mixed[at], mixed.size() - at);
    });
  }
}

void LowRankCoefficients::add_schur(const Metric& metric, Schur& schur) const {
  const Index total = map_.mixing.count, order = map_.order;
  if (total == 0) return;
  const ConstMatrixView V = map_.vector_columns();
  Scratch outer;
  MatrixView left = outer.matrix(total, order), right = outer.matrix(metric.R ? 0 : total, order);
  multiply(left, V.transpose(), (metric.R ? *metric.R : metric.P).transpose());
  if (!metric.R) multiply(right, V.transpose(), metric.Q);
  parallel_chunks(total, kPanelVectors, is_selection_ ? flops() : 0, [&](Index first, Index count) {
    Scratch scratch;
    const Index rows = is_selection_ ? total - first : total;
    MatrixView products = scratch.matrix(rows, count);
    if (metric.R) {
      multiply(products, left.bottomRows(rows), left.middleRows(first, count).transpose());
      products = products.cwiseAbs2();
    } else {
      MatrixView others = scratch.matrix(rows, count);
      multiply(products, left.bottomRows(rows), V.middleCols(first, count));
      multiply(others, right.bottomRows(rows), V.middleCols(first, count));
      products = products.cwiseProduct(others);
    }
    if (is_selection_) return add_panel(first, products, schur);
    add_mixed_panel(first, products, schur);
  });
}

void LowRankCoefficients::add_cross_terms(const Metric& metric, const SparseCoefficients& sparse,
                                          Schur& schur) const {
  if (map_.mixing.count == 0 || sparse.empty()) return;
  const ConstMatrixView V = map_.vector_columns();
  Scratch scratch;
  MatrixView PV = scratch.matrix(V.rows(), V.cols()), QV = scratch.matrix(V.rows(), V.cols());
  multiply(PV, metric.P, V);
  multiply(QV, metric.Q, V);
  for (Index i = 0; i < V.cols(); ++i) {
    const auto both = [&](int p, int q) { return PV(p, i) * QV(q, i) + PV(q, i) * QV(p, i); };
    sparse.for_each_trace(both, [&](int other, double trace) {
      map_.mixing.for_each(i, [&](int variable, double factor) {
        schur.add(variable, other, (variable == other ? 2 : 1) * factor * trace);
      });
    });
  }
}

void LowRankCoefficients::add_scaled(const Metric& metric, MatrixRef J, const int* position) const {
  const Index total = map_.mixing.count, order = map_.order;
  if (total == 0) return;
  Scratch scratch;
  MatrixView Y = scratch.matrix(total, order);
  VectorView entry = scratch.vector(total);
  multiply(Y, map_.vector_columns().transpose(), metric.R->transpose());
  for (Index p = 0, at = 0; p < order; ++p) {
    for (Index q = 0; q <= p; ++q, ++at) {
      entry = (p == q ? 1 : kRootTwo) * Y.col(p).cwiseProduct(Y.col(q));
      double* column = &J(0, at);
      for (Index i = 0; i < total && is_selection_; ++i) {
        column[position[variables_[i]]] += factors_[i] * entry[i];
      }
      for (Index i = 0; i < total && !is_selection_; ++i) {
        map_.mixing.for_each(
            i, [&](int j, double factor) { column[position[j]] += factor * entry[i]; });
      }
    }
  }
}

}  // namespace maxdet
