// Plane rotations, and the symmetric root that they give.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// (a, b) becomes (cosine a + sine b, cosine b - sine a).
void rotate(double* a, double* b, double cosine, double sine, Index size);

// The symmetric S >= 0 with S S = F F', for an F that is tall or square. Each row is right relative
// to its own size, whatever their units.
Matrix symmetric_root(Matrix F);

// Makes the Cholesky factor L that of the matrix with the identity's row and column k. `spare` has
// room for a column.
void isolate(MatrixView L, Index k, double* spare);

}  // namespace maxdet
