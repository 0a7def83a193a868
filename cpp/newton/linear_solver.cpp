#include "newton/linear_solver.hpp"

#include "linalg/cholesky.hpp"

namespace maxdet {

Index factor_semidefinite(MatrixRef A, double fraction) {
  Scratch scratch;
  VectorView floors = scratch.vector(A.rows());
  floors = fraction * A.diagonal().cwiseAbs();
  return cholesky_dropping(A, floors);
}

}  // namespace maxdet
