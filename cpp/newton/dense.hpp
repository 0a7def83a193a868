// H in full, by Cholesky or by the least-squares form (60).
#pragma once

#include "newton/linear_solver.hpp"

namespace maxdet {

// Factors H + A' diag(penalty) A = L L', which is definite where H alone is not, and then the
// Schur complement of the equalities.
class DenseSolver final : public LinearSolver {
 public:
  DenseSolver(const Problem& problem, const Scalings& scalings);

  const char* name() const override { return by_least_squares_ ? "least squares" : "dense"; }
  double flops() const override;
  double bytes() const override;
  void factor() override;
  void solve(VectorRef x, VectorRef y) const override;

  // The first factorization must be at a well-conditioned scaling, and has two steps. The first
  // returns true if some pivot is so small that only least squares can tell whether it is zero. The
  // second leaves out, from then on, the variables and equalities that depend on earlier ones.
  bool factor_first();
  void drop_dependences(bool by_least_squares);
  // From now on, L comes from the QR factorization of the scaled coefficients, which loses half as
  // many digits. The blocks' scalings must have roots.
  void use_least_squares(bool does) { by_least_squares_ = does; }
  bool uses_least_squares() const { return by_least_squares_; }
  double least_squares_flops() const;
  double least_squares_bytes() const;

  void assemble();

 private:
  void choose_penalties();
  void factor_least_squares(double resolution);
  void factor_cholesky(double regularization, double lost_pivot);
  void factor_equalities(double lost_pivot);
  void set_floors(double fraction, VectorRef floors) const;

  const Problem& problem_;
  const Scalings& scalings_;
  Array<int> identity_;
  Index dimension_ = 0;
  Matrix L_, B_, K_;  // B = A L^-T, and the factor of B B'
  Vector diagonal_, penalty_;
  std::vector<bool> dependent_variable_, dependent_equality_;
  bool by_least_squares_ = false;
};

// Weights that make each equality's a a' no larger than H, whose diagonal is given.
void equality_penalties(const Rows& A, ConstVectorRef diagonal, VectorRef penalties);

}  // namespace maxdet
