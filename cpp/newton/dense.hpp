// The plain way: H in full, by Cholesky or by the least-squares form (60).
#pragma once

#include "newton/system.hpp"

namespace maxdet {

// Factors H + A' diag(penalty) A = L L', which is definite where H alone is not, and then the
// Schur complement of the equalities.
class DenseSystem final : public System {
 public:
  DenseSystem(const Problem& problem, const Blocks& blocks);

  const char* name() const override { return by_least_squares_ ? "least squares" : "dense"; }
  double flops() const override;
  double bytes() const override;
  void factor() override;
  void solve(VectorRef x, VectorRef y) const override;

  // The next factorization, which must be at a well-conditioned scaling, finds the variables and
  // equalities that depend on earlier ones. They are left out from then on.
  void find_dependences() { is_searching_ = true; }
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
  void factor_equalities();
  void search_dependences();
  void set_floors(double fraction, VectorRef floors) const;

  const Problem& problem_;
  const Blocks& blocks_;
  Array<int> identity_;
  Index dimension_ = 0;
  Matrix L_, B_, K_;  // B = A L^-T, and the factor of B B'
  Vector diagonal_, penalty_;
  std::vector<bool> dependent_variable_, dependent_equality_;
  bool is_searching_ = false, by_least_squares_ = false;
};

// Weights that make each equality's a a' no larger than H, whose diagonal is given.
void equality_penalties(const Rows& A, ConstVectorRef diagonal, VectorRef penalties);

}  // namespace maxdet
