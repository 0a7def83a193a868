#include "methods/specialists/inscribed/facet_system.hpp"

#include "cones/semidefinite/coefficients.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/elementwise.hpp"
#include "linalg/triangles.hpp"
#include "newton/linear_solver.hpp"
#include "problem/entrywise.hpp"

namespace maxdet {
namespace {

// The low-rank form is the cheaper from about this many facets for each unit of rank.
constexpr Index kFacetsPerRank = 2;
constexpr Index kFacetsTogether = 256;

Index most_dense(Index facets, Index order) {
  return std::min(facets, kFacetsPerRank * triangle(order));
}

}  // namespace

void add_column_products(const Matrix& G, ConstVectorRef v, double factor, VectorRef out) {
  for_column_chunks(G.rows(), G.cols(), [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      out[j] += factor * simd::dot(G.col(j).data(), v.data(), G.rows());
    }
  });
}

void subtract_columns(const Matrix& G, const Vector& u, VectorRef out) {
  Scratch scratch;
  VectorView factors = scratch.vector(u.size());
  factors = -u;
  add_combination(Entrywise::kValues, out.data(), {G.data(), G.rows(), G.cols()}, factors.data());
}

void weighted_moments(ConstMatrixRef B, ConstVectorRef weights, MatrixRef M) {
  Scratch scratch;
  MatrixView weighted = scratch.matrix(B.rows(), B.cols());
  for_column_chunks(B.rows(), B.cols(), [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) weighted.col(j) = weights.cwiseProduct(B.col(j));
  });
  multiply(M, B.transpose(), weighted, kLowerResult);
}

void quadratic_forms(ConstMatrixRef B, ConstMatrixRef T, VectorRef forms) {
  const double flops = B.rows() * square(B.cols() + 8);
  parallel_chunks(B.rows(), kFacetsTogether, flops, [&](Index first, Index count) {
    Scratch scratch;
    MatrixView images(scratch.vector(kFacetsTogether * B.cols()).data(), count, B.cols());
    multiply(images, B.middleRows(first, count), T, kLowerRight);
    auto own = forms.segment(first, count).setZero();
    for (Index j = 0; j < B.cols(); ++j) {
      own += images.col(j).cwiseProduct(B.col(j).segment(first, count));
    }
  });
}

double FacetSystem::bytes(Index facets, Index order) {
  return sizeof(double) * (square(most_dense(facets, order)) + 12.0 * facets * order);
}

FacetSystem::FacetSystem(Index facets, Index order)
    : storage_(most_dense(facets, order) * most_dense(facets, order)),
      scaled_(facets > most_dense(facets, order) ? facets : 0, order),
      roots_(scaled_.rows()) {}

MatrixView FacetSystem::factor_matrix() const { return {storage_.data(), size_, size_}; }

// U is never whole: its rows are made a few at a time, while they fit in the cache.
template <class Visit>
void FacetSystem::for_each_chunk_of_U(const Visit& visit) const {
  const Index order = scaled_.cols();
  Scratch scratch;
  double* room = scratch.vector(kFacetsTogether * triangle(order)).data();
  for (Index first = 0; first < facets_; first += kFacetsTogether) {
    MatrixView U(room, std::min(kFacetsTogether, facets_ - first), size_);
    const auto B = scaled_.middleRows(first, U.rows());
    for (Index q = 0, at = 0; q < order; ++q) {
      for (Index p = q; p < order; ++p) {
        U.col(at++) = (p == q ? 1 : kRootTwo) * B.col(p).cwiseProduct(B.col(q));
      }
    }
    visit(first, U);
  }
}

void FacetSystem::factor(ConstMatrixRef B, ConstVectorRef d) {
  const Index order = B.cols();
  facets_ = B.rows();
  is_low_rank_ = facets_ > most_dense(facets_, order);
  size_ = is_low_rank_ ? triangle(order) : facets_;
  MatrixView M = factor_matrix();
  if (is_low_rank_) {
    auto roots = roots_.head(facets_);
    roots = d.cwiseSqrt().cwiseInverse().cwiseSqrt();
    for (Index j = 0; j < order; ++j) scaled_.col(j).head(facets_) = roots.cwiseProduct(B.col(j));
    roots = roots.cwiseAbs2();
    M.setIdentity();
    for_each_chunk_of_U(
        [&](Index, const MatrixView& U) { add_product(M, U.transpose(), U, kLowerResult); });
  } else {
    multiply(M, B, B.transpose(), kLowerResult);
    for_column_chunks(size_, size_, [&](Index first, Index count) {
      for (Index j = first; j < first + count; ++j) {
        M.col(j).tail(size_ - j) = M.col(j).tail(size_ - j).cwiseAbs2();
        M.col(j)
            .head(j)
            .tail(std::min<Index>(j, 32))
            .setZero();  // products spill over the diagonal
      }
    });
    M.diagonal() += d;
  }
  factor_semidefinite(M);
}

void FacetSystem::solve(VectorRef x) const {
  if (!is_low_rank_) return solve_factored(factor_matrix(), x);
  const Index order = scaled_.cols();
  Scratch scratch;
  VectorView z = scratch.vector(size_), forms(scratch.vector(roots_.size()).data(), facets_);
  MatrixView T = scratch.matrix(order, order);
  x.array() *= roots_.head(facets_).array();
  weighted_moments(scaled_.topRows(facets_), x, T);
  pack_lower(T, z.data(), kRootTwo);
  solve_factored(factor_matrix(), z);
  T.setZero();
  for (Index q = 0, at = 0; q < order; ++q) {
    for (Index p = q; p < order; ++p) T(p, q) = (p == q ? 1 : kRootTwo) * z[at++];
  }
  quadratic_forms(scaled_.topRows(facets_), T, forms);
  x = (x - forms).cwiseProduct(roots_.head(facets_));
}

void FacetSystem::sandwich(MatrixRef sides, MatrixRef out) const {
  const Index half = sides.rows() / 2;
  const auto product = [half](MatrixRef to, MatrixRef both, double sign) {
    add_product(to, both.topRows(half), both.bottomRows(half).transpose(), kGeneral, sign);
  };
  if (!is_low_rank_) {
    solve_rows(factor_matrix(), sides);
    return product(out, sides, 1);
  }
  Scratch scratch;
  MatrixView folded = scratch.matrix(sides.rows(), size_);
  folded.setZero();
  for_each_chunk_of_U([&](Index first, const MatrixView& U) {
    for (Index i = first; i < first + U.rows(); ++i) sides.col(i) *= roots_[i];
    add_product(folded, sides.middleCols(first, U.rows()), U);
    product(out, sides.middleCols(first, U.rows()), 1);
  });
  solve_rows(factor_matrix(), folded);
  product(out, folded, -1);
}

}  // namespace maxdet
