// A convex quadratic over y >= 0, by coordinate descent and, where that is slow, an active set.
#pragma once

#include "linalg/types.hpp"

namespace maxdet::design {

// Lowers the quadratic from y, where it has this gradient, and updates both. It aims at a gradient
// that is within `tol` of zero where y is positive, and above -tol elsewhere. The Hessian H holds
// both triangles, and may be singular.
void minimize_nonnegative(ConstMatrixRef H, VectorRef y, VectorRef gradient, double tol);

}  // namespace maxdet::design
