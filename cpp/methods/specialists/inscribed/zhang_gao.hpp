// Zhang and Gao's interior-point method. With slacks z of its own, it follows the path
//
//   G'(y o h) = 0,     G u + h + z = 1,     y o z = mu.
#pragma once

#include <Eigen/LU>

#include "methods/specialists/inscribed/facet_system.hpp"
#include "methods/specialists/inscribed/iterate.hpp"

namespace maxdet {

class ZhangGao : public InscribedIterate {
 public:
  // The facets must have b = 1. u = 0 should be well inside, and is the start.
  explicit ZhangGao(Facets facets);

  bool measure() override;
  double step() override;
  double mu() const final { return y_.dot(z_) / y_.size(); }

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

  const Matrix transposed_G_;
  Vector z_, excess_;  // the second is the residual of the second equation
  Indices near_;
  std::vector<bool> is_near_;
  FacetSystem facets_;
  Matrix centre_matrix_;  // of the equations in du
  Eigen::PartialPivLU<Matrix> centre_;
  Vector du_, dy_, dz_, target_, rho_, dh_;
};

}  // namespace maxdet
