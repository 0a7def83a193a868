// Zhang and Gao's method (2003) for
//
//   maximize log det X  subject to  |X a_i| + g_i'u <= 1.
//
// At the optimum X^-2 = A' diag(y) A, so the unknowns are u and one y for each facet. With h_i =
// |X a_i| and slacks z, it follows the path
//
//   G'(y o h) = 0,     G u + h + z = 1,     y o z = mu.
//
// A facet with a_i = 0 is a linear inequality, and has y_i alone in the first equation.
#pragma once

#include <Eigen/LU>

#include "methods/specialists/inscribed/facet_system.hpp"

namespace maxdet {

class ZhangGao {
 public:
  // A and G have a row for each facet. u = 0 should be well inside, and is the start.
  ZhangGao(Matrix A, Matrix G);
  virtual ~ZhangGao() = default;

  // Finds X and the residuals at the present y. Returns false if the a_i do not span the space.
  virtual bool measure();
  // Factors one Newton system and takes a step. Returns its length.
  virtual double step();

  // X times `shrinkage` is feasible, and then has the objective `objective`.
  double shrinkage() const;
  double objective() const;
  virtual double gap() const;
  // Of the first equation, relative to its terms.
  virtual double dual_residual() const;
  double mu() const { return y_.dot(z_) / y_.size(); }

  const Vector& u() const { return u_; }
  const Vector& multipliers() const { return multipliers_; }
  Matrix shape() const;  // NaN if its eigenvectors cannot be found

 protected:
  void choose_near_facets();
  void factor();
  // How a facet's multiplier changes with its own g'du.
  double own_response(Index i) const;
  // Finds du, dy and dz for these right sides.
  void solve(const Vector& centrality, const Vector& excess, const Vector& imbalance);
  // out = the change in h when X^-2 changes by L M L'. It reads M's lower triangle, and spoils M.
  void change_in_h(MatrixRef M, Vector& out) const;
  double longest_step() const;
  // The factor on mu, given the predictor's and the errors' ratios to the gap; and the fraction of
  // the way to the boundary, given the predictor's step.
  static double centering(double predicted, double unsettled);
  static double reach(double affine);
  void advance(double length);

  const Matrix A_, G_, transposed_G_;
  Matrix offset_;  // empty, or a further term of X^-2
  Matrix L_, B_;   // X^-2 = L L', and B = A L^-T for this or another such root L
  Vector u_, y_, z_, h_, multipliers_;
  Vector imbalance_, excess_;  // the residuals of the first two equations
  Indices near_;
  std::vector<bool> is_near_;
  FacetSystem facets_;
  Matrix centre_matrix_;  // of the equations in du
  Eigen::PartialPivLU<Matrix> centre_;
  Vector du_, dy_, dz_, target_, rho_, dh_;
};

}  // namespace maxdet
