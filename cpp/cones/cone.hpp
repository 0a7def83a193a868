// All that the rest of the core knows of a cone. Each function is about one constraint: `u`, `s`
// and `z` are its part of a flat vector, and `size` is their length.
#pragma once

#include <memory>
#include <stdexcept>

#include "cones/scaling.hpp"

namespace maxdet {

class Cone {
 public:
  virtual ~Cone() = default;

  // The barrier's parameter: the number of eigenvalues.
  virtual Index degree(Index size) const = 0;
  // Of the space that the cone spans.
  virtual Index dimension(Index size) const { return size; }
  // Where a flat vector holds the same number again; the place itself if it does not.
  virtual Index twin(Index /*size*/, Index place) const { return place; }

  // Minus the barrier: the sum of the eigenvalues' logarithms, or -infinity outside the interior.
  virtual double log_det(ConstVectorRef u) const = 0;
  // The least eigenvalue; not finite if it cannot be found.
  virtual double margin(ConstVectorRef u) const = 0;
  // max(0, -margin), or infinity.
  virtual double violation(ConstVectorRef u) const {
    const double least = margin(u);
    return std::isfinite(least) ? std::max(0.0, -least) : kInfinity;
  }
  // Whether `violation` costs no more than a norm, so that each iteration can afford it.
  virtual bool has_cheap_violation() const { return true; }
  // The violation in units where these `sizes` of the entries, an `envelope`, are one.
  virtual double relative_violation(ConstVectorRef u, ConstVectorRef sizes) const {
    Scratch scratch;
    VectorView scaled = scratch.vector(u.size());
    return violation(scaled = (sizes.array() > 0).select(u.cwiseQuotient(sizes), 0));
  }
  // The square of an error in (s, z) that the gap is only quadratic in: |s z / weight - I| in G,
  // and in F, where the weight is zero, the misalignment of s and z.
  virtual double squared_deviation(ConstVectorRef s, ConstVectorRef z, double weight) const = 0;
  // Of a constraint of F: the weight that its multiplier gives to a log det.
  virtual double weight(ConstVectorRef /*s*/, ConstVectorRef /*z*/) const { return 0; }

  // A constraint is this many rows: a `border` of single numbers, and then rows of equal length,
  // the p-th of which has its diagonal at place p. Each may have a unit of its own, but the
  // border shares one. The identity has ones on the diagonal, and zeros elsewhere.
  virtual Index rows(Index /*size*/) const { return 1; }
  virtual Index border() const { return 0; }
  // The unit of each entry, given that of each row.
  virtual void spread(ConstVectorRef of_rows, VectorRef out) const { out.fill(of_rows[0]); }
  // The most that each entry of an element with u's diagonal can be. Unlike a norm, it follows the
  // units of each row.
  virtual void envelope(ConstVectorRef u, VectorRef out) const { out.fill(largest(u)); }

  // A symmetric cone is its own dual, and is the same in any units of its rows. The paper's methods
  // and splitting take no other, and they alone ask for the next two.
  virtual bool is_symmetric() const { return true; }
  // The `degree` numbers with det(base + h direction) = det(base) prod (1 + h rate). Returns false
  // if the base is not interior.
  virtual bool relative_spectrum(ConstVectorRef /*base*/, ConstVectorRef /*direction*/,
                                 VectorRef /*rates*/) const {
    throw std::logic_error("only a symmetric cone has a spectrum");
  }
  // Minimizes |out - u|^2 / 2 - weight log det(out) over each cone of a block, which in F is the
  // projection, and returns the sum of the terms weight log det(out). It may err by `slack` in
  // norm. `memory` has the block's size, starts at zero, and is the cone's own between calls.
  virtual double proximal(const Block&, ConstVectorRef /*u*/, VectorRef /*out*/,
                          VectorRef /*memory*/, double /*slack*/) const {
    throw std::logic_error("only a symmetric cone has a proximal step");
  }
  // Any other cone has a linear map that takes its dual cone onto itself. And given the identity
  // times some units of the rows, and the identity over them, it moves both to its central ray.
  virtual void reflect(VectorRef /*z*/) const {}
  virtual void complete_identity(VectorRef /*identity*/, VectorRef /*dual*/) const {}
  // States u in units where no part of it has only small `terms`, and so could hide a violation.
  virtual void enlarge(VectorRef /*u*/, ConstVectorRef /*terms*/) const {}

  // The rest is about a whole block, which must outlive its scaling.

  // Ones on the entries of the matrices that must be definite, not only semidefinite.
  virtual void mark_definite(const Block& block, VectorRef marks) const {
    marks.fill(block.in_G() ? 1 : 0);
  }
  virtual std::unique_ptr<Scaling> make_scaling(const Block& block, ScalingChoice) const = 0;
  // Whether ScalingChoice::kCheapest is another than kSymmetric.
  virtual bool has_cheaper_scaling(const Block&) const { return false; }
  // Of one operation of its scaling, of which an iteration has several.
  virtual double flops(const Block& block) const { return 4 * kStreamCost * block.size(); }
};

// A block of F; weights make it one of G.
inline Block make_block(const Cone& cone, Partition partition, Array<double> constant,
                        LinearMap map) {
  Block block{&cone, std::move(partition), std::move(constant), std::move(map), {}};
  const Index alike = block.partition.is_even() ? block.constraints() : 1;
  for (Index i = 0; i < block.constraints(); i += alike) {
    block.degree += alike * cone.degree(block.partition.size_of(i));
    block.dimension += alike * cone.dimension(block.partition.size_of(i));
  }
  return block;
}

// What `Cone::proximal` makes of an eigenvalue v: (v + root) / 2, where root = sqrt(v^2 + 4
// weight).
inline double proximal_eigenvalue(double v, double root, double weight) {
  return v >= 0 ? (v + root) / 2 : 2 * weight / (root - v);
}

// The positive s and z with s - z = v and s z = weight.
inline std::pair<double, double> split_eigenvalue(double v, double weight) {
  const double larger = (std::abs(v) + std::sqrt(square(v) + 4 * weight)) / 2;
  return v >= 0 ? std::pair(larger, weight / larger) : std::pair(weight / larger, larger);
}

// Cones are misaligned by about the root of the gap, so an angle counts for this fraction. Beyond
// the second figure, one of s and z is interior, and there is nothing to align.
inline double squared_misalignment(double sine) {
  constexpr double kFraction = 0.1, kNearlyAligned = 1e-3;
  return sine < kNearlyAligned ? square(kFraction * sine) : 0;
}

}  // namespace maxdet
