// The cone of positive semidefinite matrices. A block has one constraint and a `MatrixMap`, or
// many small ones and `Rows`. The folder beside this file has the scalings.
#include "cones/registry.hpp"
#include "cones/semidefinite/proximal.hpp"
#include "cones/semidefinite/scalings.hpp"
#include "cones/semidefinite/small_matrices.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/spectrum.hpp"

namespace maxdet {
namespace {

// From this order on, eigenvectors cost more than all the products of an iteration.
constexpr Index kLargeOrder = 64;

Index order_of(Index size) { return static_cast<Index>(std::sqrt(static_cast<double>(size))); }

ConstMatrixView as_square(ConstVectorRef u) {
  const Index order = order_of(u.size());
  return {u.data(), order, order};
}

MatrixView square_copy(ConstVectorRef u, Scratch& scratch) {
  const Index order = order_of(u.size());
  MatrixView copy = scratch.matrix(order, order);
  std::copy_n(u.data(), u.size(), copy.data());
  return copy;
}

class SemidefiniteCone : public Cone {
 public:
  Index degree(Index size) const override { return order_of(size); }
  Index dimension(Index size) const override { return triangle(order_of(size)); }
  Index twin(Index size, Index place) const override {
    const Index order = order_of(size);
    return place % order * order + place / order;
  }

  double log_det(ConstVectorRef u) const override {
    Scratch scratch;
    const MatrixView L = square_copy(u, scratch);
    return cholesky(L) ? log_det_from(L) : -kInfinity;
  }

  double margin(ConstVectorRef u) const override {
    Scratch scratch;
    const MatrixView copy = square_copy(u, scratch);
    VectorView values = scratch.vector(copy.rows());
    return eigenvalues(copy, values) ? values.minCoeff() : kNaN;
  }

  double violation(ConstVectorRef u) const override {
    if (!u.allFinite()) return kInfinity;
    Scratch scratch;
    return u.isZero(0) || cholesky(square_copy(u, scratch)) ? 0 : Cone::violation(u);
  }

  bool has_cheap_violation() const override { return false; }

  // The eigenvalues of L^-1 direction L^-T, where base = L L'.
  bool relative_spectrum(ConstVectorRef base, ConstVectorRef direction,
                         VectorRef rates) const override {
    Scratch scratch;
    MatrixView L = square_copy(base, scratch), scaled = scratch.matrix(L.rows(), L.rows());
    if (!cholesky(L)) return false;
    invert_lower(L);
    congruence(scaled, L, as_square(direction), kLowerLeft);
    return eigenvalues(scaled, rates);
  }

  // A matrix of order two is a second-order cone too: on the path, S_00 Z_00 = S_11 Z_11.
  double squared_deviation(ConstVectorRef s, ConstVectorRef z, double weight) const override {
    if (weight == 0) {
      if (s.size() != 4) return 0;
      const double first = s[0] * z[0], second = s[3] * z[3];
      return squared_misalignment(std::abs(first - second) / (first + second));
    }
    Scratch scratch;
    const ConstMatrixView S = as_square(s);
    MatrixView excess = scratch.matrix(S.rows(), S.rows());
    multiply(excess, S, as_square(z), kGeneral, 1 / weight);
    excess.diagonal().array() -= 1;
    return std::abs(excess.cwiseProduct(excess.transpose()).sum());
  }

  Index rows(Index size) const override { return order_of(size); }

  // sqrt(e_p e_q).
  void spread(ConstVectorRef of_rows, VectorRef out) const override {
    Scratch scratch;
    const Index order = of_rows.size();
    VectorView roots = scratch.vector(order);
    roots = of_rows.cwiseSqrt();
    for (Index q = 0; q < order; ++q) out.segment(q * order, order) = roots[q] * roots;
  }

  void envelope(ConstVectorRef u, VectorRef out) const override {
    Scratch scratch;
    VectorView diagonal = scratch.vector(order_of(u.size()));
    spread(diagonal = as_square(u).diagonal().cwiseAbs(), out);
  }

  double proximal(const Block& block, ConstVectorRef u, VectorRef out, VectorRef memory,
                  double slack) const override {
    double barrier = 0;
    slack /= std::sqrt(block.constraints());
    block.for_each_constraint([&](Index i, Index start, Index size) {
      const Index order = order_of(size);
      barrier += matrix_proximal(as_square(u.segment(start, size)), block.weight(i), slack,
                                 {&memory[start], order, order}, {&out[start], order, order});
    });
    return barrier;
  }

  std::unique_ptr<Scaling> make_scaling(const Block& block, ScalingChoice choice) const override {
    if (choice == ScalingChoice::kCheapest && has_cheaper_scaling(block)) {
      return std::make_unique<HkmScaling>(block);
    }
    return std::make_unique<NesterovToddScaling>(block);
  }

  bool has_cheaper_scaling(const Block& block) const override {
    const auto& map = std::get<MatrixMap>(block.map);
    return map.order >= kLargeOrder && map.stack.empty() && map.frame.empty() && !block.in_G();
  }

  double flops(const Block& block) const override { return 6 * cube(block.degree + 8); }
};

class SmallMatricesCone final : public SemidefiniteCone {
 public:
  std::unique_ptr<Scaling> make_scaling(const Block& block, ScalingChoice) const override {
    return small_matrices_scaling(block, block.degree / block.constraints());
  }
  bool has_cheaper_scaling(const Block&) const override { return false; }
  double flops(const Block& block) const override {
    return 12 * block.constraints() * cube(order_of(block.partition.size_of(0)) + 1);
  }
};

}  // namespace

const Cone& small_matrices_cone() {
  static const SmallMatricesCone cone;
  return cone;
}

const Cone& semidefinite_cone() {
  static const SemidefiniteCone cone;
  return cone;
}

}  // namespace maxdet
