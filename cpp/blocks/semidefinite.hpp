// Matrix blocks, under two scalings.
#pragma once

#include "blocks/block.hpp"
#include "blocks/coefficients.hpp"

namespace maxdet {

class SemidefiniteBlock : public Block {
 public:
  explicit SemidefiniteBlock(const BlockData& block);

  void add_schur(Schur& schur) const final;
  double schur_flops() const final;
  void add_scaled(MatrixRef J, const int* position) const final;
  virtual Metric metric() const = 0;

 private:
  DenseCoefficients dense_;
  SparseCoefficients sparse_;
  LowRankCoefficients low_rank_;
};

// Q(U) = P U P, where P = R'R and R S R' = R^-T Z R^-1 = diag(lambda).
class NesterovToddBlock final : public SemidefiniteBlock {
 public:
  explicit NesterovToddBlock(const BlockData& block);

  bool scale(const Vector& S, const Vector& Z) override;
  bool scale_central(const Vector& S, double mu, Vector& Z) override;
  void aim(double mu, bool corrected, const Vector* shift, Vector& dZ) override;
  void move(const Vector& dx, const Vector& change, Vector& dZ) override;
  Rates rates() const override;
  Metric metric() const override { return {P_, P_, &R_, shape_}; }

 private:
  unsigned transposed_shape() const { return shape_ == kLowerLeft ? kUpperLeft : kGeneral; }

  Matrix R_, transposed_R_, P_;
  unsigned shape_ = kGeneral;
  Vector lambda_;
  Matrix dS_, dZ_;          // R dS R' and R^-T dZ R^-1
  bool is_affine_ = false;  // whether they add up to -diag(lambda)
};

// Q(U) = (S^-1 U Z + Z U S^-1) / 2, after Helmberg, Kojima and Monteiro. It needs no eigenvectors,
// and gains from a sparse dS.
class HkmBlock final : public SemidefiniteBlock {
 public:
  explicit HkmBlock(const BlockData& block);

  bool scale(const Vector& S, const Vector& Z) override;
  bool scale_central(const Vector&, double, Vector&) override { return false; }
  void aim(double mu, bool corrected, const Vector* shift, Vector& dZ) override;
  void move(const Vector& dx, const Vector& change, Vector& dZ) override;
  Rates rates() const override;
  Metric metric() const override { return {inverse_S_, Z_}; }

 private:
  // Takes the symmetric part of (left + dense V diag(weights) V') S^-1 from the direction's dZ.
  // Keeping the vectors V apart leaves the rest sparse, and avoids a cancellation where their
  // weights grow without limit.
  void subtract_scaled(ConstMatrixRef left, const Matrix& dense, ConstVectorRef weights,
                       MatrixRef dZ) const;

  BlockData sparse_part_;
  Matrix factor_S_, factor_Z_, inverse_S_, Z_, dZ_;
  Matrix dS_;       // less the vectors' part,
  Vector weights_;  // which has these weights
};

}  // namespace maxdet
