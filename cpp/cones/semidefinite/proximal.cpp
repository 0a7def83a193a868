#include "cones/semidefinite/proximal.hpp"

#include "cones/cone.hpp"
#include "linalg/spectrum.hpp"

namespace maxdet {
namespace {

// Below this order, new eigenvectors cost little more than a trial of the old ones.
constexpr Index kMinReusedOrder = 8;

// The images f of the eigenvalues v, and the roots sqrt(v^2 + 4 weight). Returns weight sum log f.
double map_spectrum(ConstVectorRef v, double weight, VectorView f, VectorView roots) {
  roots = (v.array().square() + 4 * weight).sqrt();
  for (Index i = 0; i < v.size(); ++i) f[i] = proximal_eigenvalue(v[i], roots[i], weight);
  return weight > 0 ? weight * f.array().log().sum() : 0;
}

// For T = diag(v) + E, f(T) = diag(f) + D o E to first order, with the divided differences
// D_ij = (f_i + f_j) / (root_i + root_j). Column j errs by about sum_i E_ij^2 / (root_i + root_j).
std::optional<double> to_first_order(ConstMatrixView U, double weight, double slack,
                                     MatrixView basis, MatrixView out) {
  const Index order = U.rows();
  Scratch scratch;
  MatrixView T = scratch.matrix(order, order);
  VectorView v = scratch.vector(order), f = scratch.vector(order), roots = scratch.vector(order);
  congruence(T, basis.transpose(), U);
  const double barrier = map_spectrum(v = T.diagonal(), weight, f, roots);
  T.diagonal().setZero();
  double squares = 0;
  for (Index j = 0; j < order; ++j) {
    v = T.col(j).array() / (roots.array() + roots[j]);
    squares += square(v.dot(T.col(j)));
    if (!(squares <= square(slack))) return std::nullopt;
    T.col(j) = v.array() * (f.array() + f[j]);
  }
  T.diagonal() = f;
  congruence(out, basis, T);
  return barrier;
}

}  // namespace

double matrix_proximal(ConstMatrixView U, double weight, double slack, MatrixView basis,
                       MatrixView out) {
  const Index order = U.rows();
  if (slack > 0 && order >= kMinReusedOrder && !basis.col(0).isZero(0)) {
    if (const auto barrier = to_first_order(U, weight, slack, basis, out)) return *barrier;
  }
  Scratch scratch;
  MatrixView half = scratch.matrix(order, order);
  VectorView v = scratch.vector(order), f = scratch.vector(order), roots = scratch.vector(order);
  basis = U;
  if (!eigenvectors(basis, v)) v.fill(kNaN);
  const double barrier = map_spectrum(v, weight, f, roots);
  Index rank = 0;
  for (Index j = 0; j < order; ++j) {
    if (f[j] != 0) half.col(rank++) = std::sqrt(f[j]) * basis.col(j);
  }
  multiply(out, half.leftCols(rank), half.leftCols(rank).transpose(), kLowerResult);
  mirror(out);
  return barrier;
}

}  // namespace maxdet
