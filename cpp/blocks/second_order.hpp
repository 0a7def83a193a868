// Second-order cones, with the barrier -log(u'J u) for J = diag(1, -I), and Nesterov and Todd's
// scaling Q = rho^2 (2 v v' - J), where v'J v = 1. Its root R takes s to lambda = R^-1 z.
#pragma once

#include "blocks/block.hpp"

namespace maxdet {

class SecondOrderBlock final : public Block {
 public:
  explicit SecondOrderBlock(const BlockData& block);

  bool scale(const Vector& S, const Vector& Z) override;
  bool scale_central(const Vector& S, double mu, Vector& Z) override;
  void aim(double mu, bool corrected, const Vector* shift, Vector& dZ) override;
  void move(const Vector& dx, const Vector& change, Vector& dZ) override;
  Rates rates() const override;
  void add_schur(Schur& schur) const override;
  double schur_flops() const override;
  void add_scaled(MatrixRef J, const int* position) const override;

 private:
  // Multiplies each cone's part of the block's own vector by its R.
  void apply_root(VectorRef u) const;
  void add_image_products(Schur& schur) const;

  Vector rho_, v_, lambda_;
  Vector ds_, dz_;  // R dS and R^-1 dZ
};

}  // namespace maxdet
