// The two numbers that border the matrix of a log-det cone, and their part of the Newton equations.
//
// A value is (r, v, X), and a dual is (lambda, w, Z). For X of order n, their slacks are
//
//   phi = r + v log det(X / v),      psi = w + lambda (n + log det(Z / lambda)).
//
// With the weight omega = lambda v, the barrier's central path is
//
//   lambda phi = mu,      X Z = (omega + mu) I,      v psi = mu + n omega log(1 + mu / omega).
//
// So the matrix is a block of G whose weight is an unknown, and it keeps Nesterov and Todd's
// scaling: R X R' = diag(l). Linearized, these equations give the scaling
//
//   <ds, Q ds> = (lambda / phi) dphi^2 + |R dX R' - lambda dv diag(l)^-1|^2 + kappa (dv / v)^2.
//
// A step is straight in phi and psi, and so is not cut short by the curve of the logarithms.
#pragma once

#include "cones/scaling.hpp"

namespace maxdet {

inline constexpr Index kBorder = 2;

// log det(X / v) of a value; minus infinity unless v and X are positive.
double log_det_ratio(ConstVectorRef u);

// tr(U) and tr(U U), for U = X^-1 dX or Z^-1 dZ.
struct Moments {
  double trace = 0, squares = 0;
};

class Border {
 public:
  // Returns false if the point is not interior.
  bool update(ConstVectorRef s, ConstVectorRef z, ConstVectorRef l);
  // Starts a direction, given the moments of the last one. Returns the target of X Z.
  double begin(double mu, bool corrected, Moments of_X, Moments of_Z);
  // Adds a change of the value, with tr(X^-1 dX) = trace. Returns the change in that target.
  double add(double dr, double dv, double trace);
  // The direction's first two entries, given tr(Z^-1 dZ).
  void write(double trace, double* dz) const;

  // The least relative rates of change.
  double primal_rate() const { return std::min(dv_ / v, dphi_ / phi_); }
  double dual_rate() const { return std::min(dlambda_ / lambda, dpsi_ / psi_); }
  // See `Scaling::bend`. The cone is at `start` in a flat vector.
  void bend(const StepLengths& steps, const Negligible& units, Index start, VectorRef s,
            VectorRef z) const;

  double v = 0, lambda = 0;
  double slope = 0;     // dphi = dr + slope dv + v tr(X^-1 dX)
  double of_phi = 0;    // lambda / phi
  double of_v = 0;      // kappa / v^2
  double harmonic = 0;  // sum 1 / l^2

 private:
  double n_ = 0, phi_ = 0, psi_ = 0, dual_ratio_ = 0;
  double skew_ = 0;  // sum (p - 1 - log p) for p = omega / l^2, which Q leaves out to be symmetric
  double dv_ = 0, dlambda_ = 0, dphi_ = 0, dpsi_ = 0;
  double beyond_ = 0;  // the part of dw that is not meant for psi
};

}  // namespace maxdet
