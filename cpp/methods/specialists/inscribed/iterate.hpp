// A point of Zhang and Gao's system (2003) for
//
//   maximize log det X  subject to  |X a_i| + g_i'u <= b_i.
//
// At the optimum X^-2 = A' diag(y) A, so the unknowns are u and one y >= 0 for each facet. With
// h_i = |X a_i| and the slacks b - G u - h >= 0, the equations are
//
//   G'(y o h) = 0,     y o slacks = 0.
//
// A facet with a_i = 0 is a linear inequality, and has y_i alone in the first equation.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// A and G have a row for each facet.
struct Facets {
  Matrix A, G;
  Vector b;
};

class InscribedIterate {
 public:
  // At u = 0 and y = 1.
  explicit InscribedIterate(Facets facets);
  virtual ~InscribedIterate() = default;

  // Finds X and the residuals at the present y. Returns false if the a_i do not span the space.
  virtual bool measure();
  // Factors one Newton system and takes a step. Returns its length, or zero to give up.
  virtual double step() = 0;

  // X times `shrinkage` is feasible, and then has the objective `objective`.
  double shrinkage() const;
  double objective() const;
  virtual double gap() const;
  // Of the first equation, relative to its terms.
  virtual double dual_residual() const;
  // NaN for a method that follows no path.
  virtual double mu() const { return kNaN; }

  const Vector& u() const { return u_; }
  const Vector& multipliers() const { return multipliers_; }
  Matrix shape() const;  // NaN if its eigenvectors cannot be found

 protected:
  const Matrix A_, G_;
  const Vector b_;
  Matrix offset_;  // empty, or a further term of X^-2
  Matrix L_, B_;   // X^-2 = L L', and B = A L^-T for this or another such root L
  Vector u_, y_, h_, multipliers_, slacks_;
  Vector imbalance_;  // the residual of the first equation
};

}  // namespace maxdet
