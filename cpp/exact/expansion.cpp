#include "exact/expansion.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "linalg/spectrum.hpp"

namespace maxdet::exact {
namespace {

// Newton's method finds the t of E, from a start that is right if one eigenvalue stands alone.
constexpr int kShiftSteps = 12;

// out_i = the sum over the columns of A_ij B_ij.
void row_products(ConstMatrixRef A, ConstMatrixRef B, Vector& out) {
  out.setZero(A.rows());
  for (Index j = 0; j < A.cols(); ++j) out += A.col(j).cwiseProduct(B.col(j));
}

// out = A times its own row.
void products_with_row(ConstMatrixRef A, Index row, VectorRef out) {
  out.setZero();
  for (Index j = 0; j < A.cols(); ++j) out += A(row, j) * A.col(j);
}

// out = B B', for some rows B of A.
void gram_of_rows(ConstMatrixRef A, const Indices& rows, MatrixRef out) {
  Scratch scratch;
  MatrixView B = scratch.matrix(length(rows), A.cols());
  for (Index j = 0; j < A.cols(); ++j) {
    for (Index at = 0; at < B.rows(); ++at) B(at, j) = A(rows[at], j);
  }
  multiply(out, B, B.transpose());
}

}  // namespace

Expansion::Expansion(const Experiment& experiment, Effort& effort)
    : experiment_(experiment), effort_(effort), M_(experiment.order(), experiment.order()) {}

void Expansion::choose(const Indices& candidates) {
  chosen_ = candidates;
  starts_.assign(1, 0);
  for (const int i : chosen_) {
    starts_.push_back(starts_.back() + static_cast<int>(experiment_.columns_of(i).cols()));
  }
  rows_.resize(starts_.back(), experiment_.order());
  for (Index at = 0; at < length(chosen_); ++at) {
    const ConstMatrixView V = experiment_.columns_of(chosen_[at]);
    for (Index k = 0; k < V.cols(); ++k) rows_.row(starts_[at] + k) = V.col(k);
  }
}

double Expansion::evaluate(const Vector& weights) {
  const ConstMatrixView R = experiment_.root(chosen_, weights, room_);
  effort_.spend(R.size() * R.rows() + cube(R.rows()) + weights.size());
  multiply(M_, R, R.transpose());
  M_.diagonal().array() += experiment_.ridge() * std::max(1.0, M_.diagonal().mean());
  L_ = M_;
  if (!cholesky(L_)) throw std::runtime_error("the information of a design is not finite");
  if (experiment_.criterion == Criterion::kD) {
    const Index s = experiment_.K.cols();
    const double merit = log_det_from(L_.bottomRightCorner(s, s)) / s;
    value_ = std::exp(merit);
    return merit;
  }
  solve_for_contrasts();
  return is_smooth() ? std::log(value_ = experiment_.value_from(Q_)) : smoothed_merit();
}

void Expansion::solve_for_contrasts() {
  solve_rows(L_, Q_ = experiment_.K.transpose());
  Q_.transposeInPlace();
}

// With the eigenvalues c of Q'Q, the best t has sum smoothing c / (1 - t c) = 1.
double Expansion::smoothed_merit() {
  effort_.spend(20 * cube(Q_.cols()));
  Scratch scratch;
  MatrixView C = scratch.matrix(Q_.cols(), Q_.cols());
  VectorView c = scratch.vector(Q_.cols());
  multiply(C, Q_.transpose(), Q_);
  if (!eigenvalues(C, c)) throw std::runtime_error("the information of a design is not finite");
  c = c.cwiseMax(0);
  value_ = 1 / c.maxCoeff();
  shift_ = value_ - smoothing;
  const auto terms = [&] { return c.array() / (1 - shift_ * c.array()); };
  for (int step = 0; step < kShiftSteps; ++step) {
    shift_ -= (terms().sum() - 1 / smoothing) / terms().square().sum();
  }
  return shift_ + smoothing * (log_det_from(L_) + (1 - shift_ * c.array()).log().sum());
}

Index Expansion::nuisance() const {
  if (experiment_.criterion == Criterion::kD) return experiment_.order() - experiment_.K.cols();
  return experiment_.criterion == Criterion::kA ? experiment_.order() : 0;
}

void Expansion::differentiate() {
  effort_.spend(rows_.size() * rows_.cols());
  double scale = 1.0 / experiment_.K.cols();
  height_ = value_;
  if (!is_smooth()) {
    add_product(M_, experiment_.K, experiment_.K.transpose(), kGeneral, -shift_);
    if (cholesky(M_)) {
      L_.swap(M_);
    } else {
      shift_ = 0;
    }
    solve_for_contrasts();
    scale = 1 / Q_.squaredNorm();
    height_ = shift_ + scale * experiment_.order();
  }
  solve_rows(L_, Y_ = rows_);
  row_products(Y_, Y_, leverages_);
  if (experiment_.criterion != Criterion::kD) {
    X_.resize(Y_.rows(), Q_.cols());
    multiply(X_, Y_, Q_, kGeneral, 1 / Q_.norm());
  }
  if (experiment_.criterion == Criterion::kA) {
    row_products(X_, X_, row_gains_);
  } else {
    const auto tail = Y_.rightCols(Y_.cols() - nuisance());
    row_products(tail, tail, row_gains_);
    row_gains_ *= scale;
  }
  sum_groups(row_gains_, gains_);
}

void Expansion::sum_groups(const Vector& by_row, Vector& sums) const {
  if (!has_groups()) {
    sums = by_row;
    return;
  }
  sums.resize(length(chosen_));
  for (Index at = 0; at < sums.size(); ++at) {
    sums[at] = by_row.segment(starts_[at], starts_[at + 1] - starts_[at]).sum();
  }
}

// For two vectors it is 2 y'y x'x, less s (x'x)^2 for D, or less the product of their gains for A.
// For E it is that of log det, with t eliminated.
void Expansion::write_curvature(const Indices& places, MatrixRef H) const {
  Indices rows, owner;
  for (int at = 0; at < length(places); ++at) {
    for (int row = starts_[places[at]]; row < starts_[places[at] + 1]; ++row) rows.push_back(row);
    owner.resize(rows.size(), at);
  }
  const Index size = length(rows), s = experiment_.K.cols();
  effort_.spend(2 * square(size) * Y_.cols());
  Scratch scratch;
  MatrixView yy = scratch.matrix(size, size), xx = scratch.matrix(size, size);
  gram_of_rows(Y_, rows, yy);
  if (experiment_.criterion == Criterion::kA) {
    gram_of_rows(X_, rows, xx);
    for (Index q = 0; q < size; ++q) {
      yy.col(q) = 2 * yy.col(q).cwiseProduct(xx.col(q)) - xx(q, q) * xx.diagonal();
    }
  } else if (!is_smooth()) {
    MatrixView C = scratch.matrix(s, s);
    multiply(C, Q_.transpose(), Q_);
    auto cross = xx.col(0);
    for (Index q = 0; q < size; ++q) cross[q] = X_.row(rows[q]).squaredNorm();
    cross *= C.trace() / C.norm();
    for (Index q = 0; q < size; ++q) {
      yy.col(q) = (yy.col(q).cwiseAbs2() - cross[q] * cross) / C.trace();
    }
  } else if (nuisance() > 0) {
    gram_of_rows(Y_.rightCols(s), rows, xx);
    yy = (2 * yy - xx).cwiseProduct(xx) / s;
  } else {
    yy = yy.cwiseAbs2() / s;
  }
  if (!has_groups()) {
    H = yy;
    return;
  }
  H.setZero();
  for (Index q = 0; q < size; ++q) {
    for (Index p = 0; p < size; ++p) H(owner[p], owner[q]) += yy(p, q);
  }
}

// A move from i to j multiplies det M by r = (1 - y_i'y_i)(1 + y_j'y_j) + (y_i'y_j)^2 (Fedorov). D
// divides that by the same ratio for the nuisance parameters. The trace of A falls by the fraction
// ((1 - y_i'y_i) x_j'x_j + 2 y_i'y_j x_i'x_j - (1 + y_j'y_j) x_i'x_i) / r.
void Expansion::write_scores(Index giver, Vector& scores) const {
  effort_.spend(4 * Y_.size());
  if (has_groups()) return sum_groups(row_gains_.array() / (1 + leverages_.array()), scores);
  Scratch scratch;
  VectorView yy = scratch.vector(Y_.rows()), other = scratch.vector(Y_.rows());
  products_with_row(Y_, giver, yy);
  const auto d = leverages_.array(), g = row_gains_.array();
  const auto ratio = ((1 - d[giver]) * (1 + d) + yy.array().square()).max(kEpsilon);
  if (experiment_.criterion == Criterion::kA) {
    products_with_row(X_, giver, other);
    scores = ((1 - d[giver]) * g + 2 * yy.array() * other.array() - (1 + d) * g[giver]) / ratio;
  } else if (nuisance() > 0) {
    products_with_row(Y_.leftCols(nuisance()), giver, other);
    const auto e = d - static_cast<double>(experiment_.K.cols()) * g;
    scores = ratio / ((1 - e[giver]) * (1 + e) + other.array().square()).max(kEpsilon) - 1;
  } else {
    scores = ratio - 1;
  }
}

}  // namespace maxdet::exact
