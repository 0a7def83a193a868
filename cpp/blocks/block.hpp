// A block's share of the Newton equations. With a scaling Q that takes S to Z, they are
//
//   dZ + Q(dS) = target S^-1 - Z - correction,     dS = shift + sum_i dx_i B_i,
//
// where the target is mu in F, and max(weight, mu) in G. So a block adds tr(B_i Q(B_j)) to H.
// Vectors are flat, and a block reads and writes its own part.
#pragma once

#include <memory>

#include "blocks/schur.hpp"

namespace maxdet {

// The least eigenvalues of dS relative to S and of dZ relative to Z: the boundary is at -1 / rate.
// Rates above kSlowRate do not matter, and may be reported as that.
struct Rates {
  double primal, dual;
};
inline constexpr double kSlowRate = -0.5;

class Block {
 public:
  explicit Block(const BlockData& block) : data(block), support(support_of(block)) {}
  virtual ~Block() = default;

  // Chooses Q at (S, Z). Returns false if either is not interior.
  virtual bool scale(const Vector& S, const Vector& Z) = 0;
  // The paper's choice: sets Z = weight S^-1 in G and mu S^-1 in F, and scales there.
  virtual bool scale_central(const Vector& S, double mu, Vector& Z) = 0;

  // Starts a direction with dx = 0, and a zero shift if that is null. If `corrected`, a block of F
  // takes Mehrotra's correction from its previous direction.
  virtual void aim(double mu, bool corrected, const Vector* shift, Vector& dZ) = 0;
  // Adds change = sum_i dx_i B_i to the direction's dS, and so takes Q(change) from dZ.
  virtual void move(const Vector& dx, const Vector& change, Vector& dZ) = 0;
  virtual Rates rates() const = 0;

  virtual void add_schur(Schur& schur) const = 0;
  virtual double schur_flops() const = 0;
  // Adds Q^1/2(B_i) to row position[i] of J, which has `dimension` columns: J J' is the term of H.
  virtual void add_scaled(MatrixRef J, const int* position) const = 0;

  const BlockData& data;
  const Array<int> support;

 protected:
  double target(double mu, Index constraint = 0) const {
    return data.in_G() ? std::max(mu, data.weights[constraint]) : mu;
  }
  double central_target(double mu, Index constraint = 0) const {
    return data.in_G() ? data.weights[constraint] : mu;
  }
};

using Blocks = std::vector<std::unique_ptr<Block>>;

// Large sparse matrix blocks of F are cheaper with a scaling that has no square root, and so no
// `add_scaled` and no `scale_central`.
enum class Scaling { kSymmetric, kCheapest };

bool has_cheaper_scaling(const BlockData& data);
std::unique_ptr<Block> make_block(const BlockData& data, Scaling scaling);

}  // namespace maxdet
