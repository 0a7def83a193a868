// Linear inequalities in F, or a sum of logarithms in G. Q multiplies by z / s.
#pragma once

#include "blocks/block.hpp"

namespace maxdet {

class DiagonalBlock final : public Block {
 public:
  explicit DiagonalBlock(const BlockData& block);

  bool scale(const Vector& S, const Vector& Z) override;
  bool scale_central(const Vector& S, double mu, Vector& Z) override;
  void aim(double mu, bool corrected, const Vector* shift, Vector& dZ) override;
  void move(const Vector& dx, const Vector& change, Vector& dZ) override;
  Rates rates() const override;
  void add_schur(Schur& schur) const override;
  double schur_flops() const override;
  void add_scaled(MatrixRef J, const int* position) const override;

  double ratio(Index row) const { return z_[row] * inverse_s_[row]; }

 private:
  Eigen::ArrayXd inverse_s_, z_, ds_, dz_;
};

}  // namespace maxdet
