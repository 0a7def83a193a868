// The geometry of the blocks' cones, apart from any coefficients. All vectors are flat.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

// u0^2 - |u1|^2, without the cancellation of squares.
double lorentz_determinant(ConstVectorRef u);
// The roots r of det(direction - r base) = 0, the lesser first, for a base inside the cone.
std::pair<double, double> lorentz_rates(ConstVectorRef base, ConstVectorRef direction);

// How far the least eigenvalue of one constraint lies below zero; zero inside the cone.
double violation(const BlockData& block, ConstVectorRef constraint);

// The log det of one constraint of G, or -infinity outside its cone.
double log_det(const BlockData& block, ConstVectorRef constraint);

// The generalized eigenvalues of (direction, base) for all blocks in turn, `degree` for each:
// det(base + h direction) = det(base) prod (1 + h rate). Returns false if the base is not interior.
bool relative_spectrum(const Problem& problem, ConstVectorRef base, ConstVectorRef direction,
                       VectorRef rates);

}  // namespace maxdet
