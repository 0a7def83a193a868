// A block's part of the Newton equations. With a scaling Q that takes S to Z, they are
//
//   dZ + Q(dS) = target S^-1 - Z - correction,     dS = shift + sum_i dx_i B_i,
//
// where the target is mu in F, and max(weight, mu) in G. So a block adds tr(B_i Q(B_j)) to H.
// Vectors are flat, and a block reads and writes its own part.
#pragma once

#include <memory>
#include <optional>

#include "cones/schur.hpp"

namespace maxdet {

// The steps along dS and dZ that reach the boundary. One beyond kFarStep is reported as that.
struct StepLengths {
  double primal, dual;
  double shorter() const { return std::min(primal, dual); }
};
inline constexpr double kFarStep = 2, kSlowRate = -1 / kFarStep;

// From the least eigenvalues of dS relative to S, and of dZ relative to Z.
inline StepLengths steps_at_rates(double primal, double dual) {
  return {-1 / std::min(kSlowRate, primal), -1 / std::min(kSlowRate, dual)};
}

// A value is negligible below `primal` times these flat units, and a dual below `dual` over them.
struct Negligible {
  const Vector& entry;
  double primal, dual;
};

// The scaling U -> (P U Q + Q U P) / 2 of a matrix. If it has a root, P = Q = R'R.
struct Metric {
  const Matrix& P;
  const Matrix& Q;
  const Matrix* R = nullptr;
  unsigned shape_of_R = kGeneral;
};

// Beside a `Metric` on the block `matrix`, the term weight (a'dx + factor tr(inverse dX))^2, where
// a is the first of `rows`.
struct RankOne {
  const Block& matrix;
  const Rows& rows;
  const Matrix& inverse;
  const double &factor, &weight;
};

class Scaling {
 public:
  explicit Scaling(const Block& data) : block(data), support(data.support()) {}
  virtual ~Scaling() = default;

  // Chooses Q at (S, Z). Returns false if either is not interior.
  virtual bool update(const Vector& S, const Vector& Z) = 0;
  // The paper's choice: sets Z = weight S^-1 in G and mu S^-1 in F, and chooses Q there.
  virtual bool update_central(const Vector& S, double mu, Vector& Z) = 0;
  // From any S and Z, moves to those with the same S / units - Z units whose product is the
  // central one, and chooses Q there. If they are `after_step`, a whole one along the last
  // direction from the last split, it may use better units of its own. Returns false if it cannot.
  virtual bool update_split(const Vector& /*units*/, double /*mu*/, bool /*after_step*/,
                            Vector& /*S*/, Vector& /*Z*/) {
    return false;
  }

  // Starts a direction with dx = 0, and a zero shift if that is null. If `corrected`, a block of F
  // takes Mehrotra's correction from its previous direction.
  virtual void begin_direction(double mu, bool corrected, const Vector* shift, Vector& dZ) = 0;
  // Adds change = sum_i dx_i B_i to the direction's dS, and so takes Q(change) from dZ.
  virtual void add_to_direction(const Vector& dx, const Vector& change, Vector& dZ) = 0;
  virtual StepLengths step_lengths() const = 0;
  // Those lengths may be for a curve. This moves the end of a straight step to where that ends.
  virtual void bend(const StepLengths&, const Negligible&, Vector& /*S*/, Vector& /*Z*/) const {}

  virtual void add_schur(Schur& schur) const = 0;
  // The term of one constraint, which has these variables. Only a block that is stored by rows and
  // has several constraints is asked, unless Q is diagonal.
  virtual void add_constraint_schur(Index /*constraint*/, Index /*start*/,
                                    const Array<int>& /*variables*/, Schur& schur) const {
    add_schur(schur);
  }
  virtual double schur_flops() const = 0;
  // Adds Q^1/2(B_i) to row position[i] of J, which has `dimension` columns: J J' is the term of H.
  virtual void add_scaled(MatrixRef J, const int* position) const = 0;

  // Forms of Q that a linear solver can use. Where Q has the form, the reference lasts as long as
  // the scaling, and its numbers follow each update.
  virtual const Eigen::ArrayXd* as_diagonal() const { return nullptr; }
  virtual std::optional<Metric> as_metric() const { return std::nullopt; }
  virtual std::optional<RankOne> rank_one_beside_metric() const { return std::nullopt; }

  const Block& block;
  const Array<int> support;

 protected:
  double target(double mu, Index constraint = 0) const {
    return std::max(mu, block.weight(constraint));
  }
  double central_target(double mu, Index constraint = 0) const {
    return block.in_G() ? block.weights[constraint] : mu;
  }
};

using Scalings = std::vector<std::unique_ptr<Scaling>>;

// Large sparse matrix blocks of F are cheaper with a scaling that has no square root, and so no
// `add_scaled` and no `update_central`.
enum class ScalingChoice { kSymmetric, kCheapest };

}  // namespace maxdet
