// `Cone::proximal` for a symmetric matrix.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// `basis` holds the eigenvectors of an earlier U, or zeros. They are used again if that errs by at
// most `slack`, and are otherwise replaced.
double matrix_proximal(ConstMatrixView U, double weight, double slack, MatrixView basis,
                       MatrixView out);

}  // namespace maxdet
