#include "problem/cones.hpp"

#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "linalg/spectrum.hpp"

namespace maxdet {
namespace {

MatrixView square_copy(const BlockData& block, ConstVectorRef values, Scratch& scratch) {
  MatrixView copy = scratch.matrix(block.order, block.order);
  std::copy_n(values.data(), values.size(), copy.data());
  return copy;
}

bool matrix_rates(const BlockData& block, ConstVectorRef base, ConstMatrixView direction,
                  VectorRef rates) {
  Scratch scratch;
  MatrixView L = square_copy(block, base, scratch), scaled = scratch.matrix(L.rows(), L.rows());
  if (!cholesky(L)) return false;
  invert_lower(L);
  congruence(scaled, L, direction, kLowerLeft);
  eigenvalues(scaled, rates);
  return true;
}

}  // namespace

double lorentz_determinant(ConstVectorRef u) {
  const double radius = u.tail(u.size() - 1).norm();
  return (u[0] - radius) * (u[0] + radius);
}

// A hyperbolic rotation takes the base to the cone's axis, where the roots are d0 -+ |d1|.
std::pair<double, double> lorentz_rates(ConstVectorRef base, ConstVectorRef direction) {
  const Index tail = base.size() - 1;
  const double root = std::sqrt(lorentz_determinant(base));
  const double along = (base[0] * direction[0] - base.tail(tail).dot(direction.tail(tail))) / root;
  const double turn = (along + direction[0]) / (base[0] + root);
  const double across = (direction.tail(tail) - turn * base.tail(tail)).norm();
  return {(along - across) / root, (along + across) / root};
}

double violation(const BlockData& block, ConstVectorRef constraint) {
  if (!constraint.allFinite()) return kInfinity;
  if (!block.is_matrix()) {
    return std::max(0.0, constraint.tail(constraint.size() - 1).norm() - constraint[0]);
  }
  Scratch scratch;
  if (cholesky(square_copy(block, constraint, scratch))) return 0;
  VectorView values = scratch.vector(block.order);
  eigenvalues(square_copy(block, constraint, scratch), values);
  return std::max(0.0, -values.minCoeff());
}

double log_det(const BlockData& block, ConstVectorRef constraint) {
  if (!block.is_matrix()) return constraint[0] > 0 ? std::log(constraint[0]) : -kInfinity;
  Scratch scratch;
  const MatrixView L = square_copy(block, constraint, scratch);
  return cholesky(L) ? log_det_from(L) : -kInfinity;
}

bool relative_spectrum(const Problem& problem, ConstVectorRef base, ConstVectorRef direction,
                       VectorRef rates) {
  Index first = 0;
  bool interior = true;
  for (const BlockData& block : problem.blocks) {
    auto own = rates.segment(first, block.degree());
    const auto from = block.part(base), along = block.part(direction);
    first += block.degree();
    if (block.is_matrix()) {
      interior = interior && matrix_rates(block, from, block.matrix(direction.data()), own);
    } else if (block.is_cone()) {
      block.for_each_constraint([&](Index i, Index start, Index size) {
        interior = interior && from[start] > 0;
        std::tie(own[2 * i], own[2 * i + 1]) =
            lorentz_rates(from.segment(start, size), along.segment(start, size));
      });
    } else {
      interior = interior && (from.array() > 0).all();
      own = along.cwiseQuotient(from);
    }
  }
  return interior && rates.allFinite();
}

}  // namespace maxdet
