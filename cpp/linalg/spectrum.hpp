// Spectra of symmetric matrices, by way of the tridiagonal form. Each routine overwrites its
// matrix, which must hold both triangles.
#pragma once

#include <cmath>

#include "linalg/scratch.hpp"
#include "linalg/types.hpp"

namespace maxdet {

// In no particular order. Each returns false if A is not finite, or the iteration does not
// converge.
[[nodiscard]] bool eigenvalues(MatrixRef A, VectorRef values);
// Leaves the eigenvectors in the columns of A.
[[nodiscard]] bool eigenvectors(MatrixRef A, VectorRef values);

// A tridiagonal matrix; off[i] joins i and i + 1.
struct Tridiagonal {
  VectorView diagonal, off;
};
Tridiagonal tridiagonalize(MatrixRef A, Scratch& scratch);

// min(ceiling, the least eigenvalue of sign T), from below and to four digits. The ceiling must be
// negative.
double least_eigenvalue(const Tridiagonal& T, double ceiling, double sign = 1);

// An estimate of the same for the operator v -> apply(v), by the Lanczos process.
template <class Apply>
double least_eigenvalue(Index order, double ceiling, const Apply& apply) {
  constexpr Index kMaxSteps = 48, kStepsBetweenTests = 4, kMinSteps = 12;
  constexpr double kSettled = 2e-3, kGoldenAngle = 2.399963229728653;
  Scratch scratch;
  const Index most = std::min(order, kMaxSteps);
  MatrixView basis = scratch.matrix(order, most + 1);
  VectorView diagonal = scratch.vector(most), off = scratch.vector(most);
  for (Index i = 0; i < order; ++i) basis(i, 0) = std::sin(kGoldenAngle * square(i + 1));
  basis.col(0).normalize();
  double estimate = 0;
  for (Index steps = 1;; ++steps) {
    auto next = basis.col(steps);
    next = basis.col(steps - 1);
    apply(next);
    diagonal[steps - 1] = next.dot(basis.col(steps - 1));
    for (Index j = steps - 1; j >= 0; --j) next -= next.dot(basis.col(j)) * basis.col(j);
    off[steps - 1] = next.norm();
    const bool last = steps == most || !(off[steps - 1] > kSettled * kSettled * -ceiling);
    if (last || steps % kStepsBetweenTests == 0) {
      const double earlier = estimate;
      estimate = least_eigenvalue({{diagonal.data(), steps}, {off.data(), steps}}, ceiling);
      const double change = earlier - estimate;
      if (last || (steps >= kMinSteps && change <= kSettled * -estimate)) {
        return estimate * (1 + kSettled);
      }
    }
    next /= off[steps - 1];
  }
}

}  // namespace maxdet
