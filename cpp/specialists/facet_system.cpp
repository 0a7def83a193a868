#include "specialists/facet_system.hpp"

#include "blocks/coefficients.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/threads.hpp"
#include "newton/system.hpp"

namespace maxdet {
namespace {

// The low-rank form is the cheaper from about this many facets for each unit of rank.
constexpr Index kFacetsPerRank = 2;

Index most_dense(Index facets, Index order) {
  return std::min(facets, kFacetsPerRank * triangle(order));
}
Index feature_columns(Index facets, Index order) {
  return facets > most_dense(facets, order) ? facets : 0;
}

}  // namespace

double FacetSystem::bytes(Index facets, Index order) {
  return sizeof(double) * (square(most_dense(facets, order)) +
                           1.0 * triangle(order) * feature_columns(facets, order));
}

FacetSystem::FacetSystem(Index facets, Index order)
    : storage_(most_dense(facets, order) * most_dense(facets, order)),
      features_(feature_columns(facets, order), triangle(order)),
      roots_(features_.rows()) {}

MatrixView FacetSystem::factor_matrix() const { return {storage_.data(), size_, size_}; }

void FacetSystem::factor(ConstMatrixRef B, ConstVectorRef d) {
  const Index order = B.cols();
  facets_ = B.rows();
  is_low_rank_ = facets_ > most_dense(facets_, order);
  size_ = is_low_rank_ ? triangle(order) : facets_;
  MatrixView M = factor_matrix();
  if (is_low_rank_) {
    auto U = features_.topRows(facets_);
    auto roots = roots_.head(facets_);
    roots = d.cwiseSqrt().cwiseInverse();
    for (Index q = 0, at = 0; q < order; ++q) {
      for (Index p = q; p < order; ++p) {
        U.col(at++) = (p == q ? 1 : kRootTwo) * roots.cwiseProduct(B.col(p)).cwiseProduct(B.col(q));
      }
    }
    multiply(M, U.transpose(), U, kLowerResult);
    M.diagonal().array() += 1;
  } else {
    multiply(M, B, B.transpose(), kLowerResult);
    parallel_for(size_, kStreamCost * square(size_) / 2, [&](Index j) {
      M.col(j).tail(size_ - j) = M.col(j).tail(size_ - j).cwiseAbs2();
      M.col(j).head(j).tail(std::min<Index>(j, 32)).setZero();
    });
    M.diagonal() += d;
  }
  factor_semidefinite(M);
}

void FacetSystem::solve(VectorRef x) const {
  if (!is_low_rank_) return solve_factored(factor_matrix(), x);
  Scratch scratch;
  VectorView z = scratch.vector(size_);
  x.array() *= roots_.head(facets_).array();
  for (Index j = 0; j < size_; ++j) z[j] = features_.col(j).head(facets_).dot(x);
  solve_factored(factor_matrix(), z);
  for (Index j = 0; j < size_; ++j) x -= z[j] * features_.col(j).head(facets_);
  x.array() *= roots_.head(facets_).array();
}

void FacetSystem::sandwich(MatrixRef left, MatrixRef right, MatrixRef out) const {
  if (!is_low_rank_) {
    solve_rows(factor_matrix(), left);
    solve_rows(factor_matrix(), right);
    return multiply(out, left, right.transpose());
  }
  Scratch scratch;
  MatrixView halves[] = {scratch.matrix(left.rows(), size_), scratch.matrix(right.rows(), size_)};
  MatrixRef* sides[] = {&left, &right};
  for (int side = 0; side < 2; ++side) {
    for (Index i = 0; i < facets_; ++i) sides[side]->col(i) *= roots_[i];
    multiply(halves[side], *sides[side], features_.topRows(facets_));
    solve_rows(factor_matrix(), halves[side]);
  }
  multiply(out, left, right.transpose());
  add_product(out, halves[0], halves[1].transpose(), kGeneral, -1);
}

}  // namespace maxdet
