// Matrix blocks, under two scalings.
#pragma once

#include "cones/semidefinite/coefficients.hpp"

namespace maxdet {

class SemidefiniteScaling : public Scaling {
 public:
  explicit SemidefiniteScaling(const Block& data);

  void add_schur(Schur& schur) const final;
  double schur_flops() const final;
  void add_scaled(MatrixRef J, const int* position) const final;
  std::optional<Metric> as_metric() const final { return metric(); }

 protected:
  virtual Metric metric() const = 0;
  MatrixView part(Vector& flat) const { return {&flat[block.offset], map.order, map.order}; }
  ConstMatrixView part(const Vector& flat) const {
    return {flat.data() + block.offset, map.order, map.order};
  }

  const MatrixMap& map;

 private:
  // As the coefficients see it, through the map's frame. That needs a root.
  Metric inner_metric() const;

  mutable Matrix framed_R_, framed_P_;
  DenseCoefficients dense_;
  SparseCoefficients sparse_;
  LowRankCoefficients low_rank_;
};

// Q(U) = P U P, where P = R'R and R S R' = R^-T Z R^-1 = diag(lambda).
class NesterovToddScaling final : public SemidefiniteScaling {
 public:
  explicit NesterovToddScaling(const Block& data);

  bool update(const Vector& S, const Vector& Z) override;
  bool update_central(const Vector& S, double mu, Vector& Z) override;
  bool update_split(const Vector& units, double mu, bool after_step, Vector& S, Vector& Z) override;
  void begin_direction(double mu, bool corrected, const Vector* shift, Vector& dZ) override;
  void add_to_direction(const Vector& dx, const Vector& change, Vector& dZ) override;
  StepLengths step_lengths() const override;
  Metric metric() const override { return {P_, P_, &R_, shape_}; }

  // For a cone whose target for S Z is an unknown. The caller adds rise S^-1 to the flat dZ.
  void begin_towards(double product, bool corrected, const Vector* shift, Vector& dZ);
  void raise_target(double rise) { dZ_.diagonal() += rise * lambda_.cwiseInverse(); }
  const Vector& lambda() const { return lambda_; }
  const Matrix& scaled_dS() const { return dS_; }
  const Matrix& scaled_dZ() const { return dZ_; }

 private:
  unsigned transposed_shape() const { return shape_ == kLowerLeft ? kUpperLeft : kGeneral; }
  void complete_root();  // from `transposed_R_`, which has no shape
  // The eigenvalues of S - Z in some units, and its eigenvectors as the columns of both roots.
  bool decompose_in(const Vector& units, const Vector& S, const Vector& Z);
  bool decompose_after_step();

  Matrix R_, transposed_R_, P_;
  unsigned shape_ = kGeneral;
  Vector lambda_;
  Matrix dS_, dZ_;           // R dS R' and R^-T dZ R^-1
  bool is_affine_ = false;   // whether they add up to -diag(lambda)
  bool is_central_ = false;  // whether lambda is the root of the target
  Matrix inverse_R_;         // after a split
  Vector stretch_;           // from the scaled space to the units of the next split
};

// Q(U) = (S^-1 U Z + Z U S^-1) / 2, after Helmberg, Kojima and Monteiro. It needs no eigenvectors,
// and gains from a sparse dS.
class HkmScaling final : public SemidefiniteScaling {
 public:
  explicit HkmScaling(const Block& data);

  bool update(const Vector& S, const Vector& Z) override;
  bool update_central(const Vector&, double, Vector&) override { return false; }
  void begin_direction(double mu, bool corrected, const Vector* shift, Vector& dZ) override;
  void add_to_direction(const Vector& dx, const Vector& change, Vector& dZ) override;
  StepLengths step_lengths() const override;
  Metric metric() const override { return {inverse_S_, Z_}; }

 private:
  // Takes the symmetric part of (left + dense V diag(weights) V') S^-1 from the direction's dZ.
  // Keeping the vectors V apart leaves the rest sparse, and avoids a cancellation where their
  // weights grow without limit.
  void subtract_scaled(ConstMatrixRef left, const Matrix& dense, ConstVectorRef weights,
                       MatrixRef dZ) const;

  MatrixMap sparse_part_;
  Matrix factor_S_, factor_Z_, inverse_S_, Z_, dZ_;
  Matrix dS_;       // less the vectors' part,
  Vector weights_;  // which has these weights
};

}  // namespace maxdet
