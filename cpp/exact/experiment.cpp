#include "exact/experiment.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "linalg/spectrum.hpp"

namespace maxdet::exact {
namespace {

// Gram-Schmidt with pivoting: columns = basis triangle, but for their noise. The rows of the
// triangle are graded, so its square keeps the digits of the least.
void orthogonalize(Matrix columns, double noise, Matrix& basis, Matrix& triangle) {
  const Vector floors = noise * columns.colwise().norm();
  basis.resize(columns.rows(), std::min(columns.rows(), columns.cols()));
  triangle.resize(basis.cols(), columns.cols());
  Index rank = 0;
  for (Index longest = 0; rank < basis.cols(); ++rank) {
    if (columns.colwise().squaredNorm().maxCoeff(&longest) == 0) break;
    auto next = basis.col(rank);
    next = columns.col(longest);
    for (Index k = 0; k < rank; ++k) next -= next.dot(basis.col(k)) * basis.col(k);
    next.normalize();
    for (Index j = 0; j < columns.cols(); ++j) {
      triangle(rank, j) = columns.col(j).dot(next);
      columns.col(j) -= triangle(rank, j) * next;
      if (j == longest || columns.col(j).norm() <= floors[j]) columns.col(j).setZero();
    }
  }
  basis.conservativeResize(Eigen::NoChange, rank);
  triangle.conservativeResize(rank, Eigen::NoChange);
}

}  // namespace

ConstMatrixView Experiment::root(const Indices& chosen, const Vector& weights, Matrix& room) const {
  Index count = prior.cols();
  for (Index at = 0; at < weights.size(); ++at) {
    if (weights[at] > 0) count += columns_of(chosen[at]).cols();
  }
  if (room.cols() < count) room.resize(order(), 2 * count);
  double* next = std::copy_n(prior.data(), prior.size(), room.data());
  for (Index at = 0; at < weights.size(); ++at) {
    if (weights[at] <= 0) continue;
    const ConstMatrixView V = columns_of(chosen[at]);
    VectorView(next, V.size()) = std::sqrt(weights[at]) * ConstVectorView(V.data(), V.size());
    next += V.size();
  }
  return {room.data(), order(), count};
}

double Experiment::value_from(ConstMatrixRef Q) const {
  if (criterion == Criterion::kA) return 1 / Q.squaredNorm();
  Scratch scratch;
  MatrixView C = scratch.matrix(Q.cols(), Q.cols());
  multiply(C, Q.transpose(), Q);
  if (criterion == Criterion::kD) return cholesky(C) ? std::exp(-log_det_from(C) / C.cols()) : 0;
  VectorView values = scratch.vector(C.cols());
  return eigenvalues(C, values) ? 1 / values.maxCoeff() : 0;
}

double Experiment::value(const Indices& chosen, const Vector& weights) const {
  Matrix room, basis, reduced;
  orthogonalize(root(chosen, weights, room), noise, basis, reduced);
  const Index rank = basis.cols();
  if (rank < K.cols()) return 0;
  Matrix inside(K.cols(), rank), outside = K, M(rank, rank);
  multiply(inside, K.transpose(), basis);
  add_product(outside, basis, inside.transpose(), kGeneral, -1);
  for (Index k = 0; rank < order() && k < K.cols(); ++k) {
    if (outside.col(k).norm() > noise * K.col(k).norm()) return 0;
  }
  multiply(M, reduced, reduced.transpose());
  if (!cholesky(M)) return 0;
  solve_rows(M, inside);
  return value_from(inside.transpose());
}

Vector Experiment::activity(const Indices& chosen, const Vector& weights) const {
  Vector sums = Vector::Zero(constraints());
  for (Index at = 0; constraints() > 0 && at < weights.size(); ++at) {
    if (weights[at] == 0) continue;
    usage.for_each(chosen[at], [&](int k, double each) { sums[k] += each * weights[at]; });
  }
  return sums;
}

double Experiment::violation(const Vector& activity) const {
  double total = 0;
  for (Index k = 0; k < constraints(); ++k) total += std::abs(excess(k, activity[k]));
  return total;
}

}  // namespace maxdet::exact
