// Zhang and Gao's method under a few more rows, tr(C_k X) + g_k'u <= b_k or = b_k.
//
// With their multipliers v, the optimum has X^-2 = A' diag(y) A + T, where
//
//   (X T + T X) / 2 = sum_k v_k C_k.
//
// T is an unknown of its own. The rows border the facets' Newton system, and the way that T
// follows X is found by a few accelerated passes through that system. Matrices here are in the
// eigenvectors of X, with its eigenvalues x; a change D of X^-2 is kept as x_a D_ab x_b.
#pragma once

#include "linalg/anderson.hpp"
#include "methods/specialists/inscribed/zhang_gao.hpp"

namespace maxdet {

struct HeldRow {
  Matrix C;
  Vector g;
  double b;
  bool is_equality;
};

class BorderedZhangGao final : public ZhangGao {
 public:
  BorderedZhangGao(Facets facets, std::vector<HeldRow> rows);

  bool measure() override;
  double step() override;
  double gap() const override;
  double dual_residual() const override;

  const Vector& row_multipliers() const { return v_; }

 private:
  // The facets' answer to a change D of X^-2 and to these right sides, as one vector: du, dy, dz
  // and the whole change of X^-2.
  void respond(ConstMatrixRef D, const Vector& centrality, const Vector& excess,
               const Vector& imbalance, VectorRef response);
  MatrixView change_in(double* response) const;
  // How the rows' values change along a response.
  Vector changes_of_rows(VectorRef response) const;
  void factor_border();
  // Finds the whole direction for these targets of y z and of v s.
  void find_direction(const Vector& centrality, const Vector& row_centrality);
  double longest_bordered_step() const;

  const std::vector<HeldRow> rows_;
  Eigen::ArrayXd is_inequality_;
  Vector v_, s_, dv_, ds_, row_excess_, row_sizes_;
  Matrix U_, means_;  // the eigenvectors, and 2 x_a x_b / (x_a + x_b)
  Vector x_;
  std::vector<Matrix> N_;       // means o C_k: the T of each multiplier
  Matrix T_, lag_, curvature_;  // T; what it lacks now; what it will lack after the step
  Matrix columns_;              // the response to each multiplier
  Vector response_;
  Eigen::PartialPivLU<Matrix> border_;
  Anderson anderson_;
};

}  // namespace maxdet
