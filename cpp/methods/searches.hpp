// The line and plane searches of section 8, from generalized eigenvalues.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

// The root r >= 1 of r - 1 - log r = excess: t+ / t in (57), for excess = gamma / n.
double reduction_factor(double excess);

// The log dets along a ray, as functions of the step h.
class Ray {
 public:
  explicit Ray(const Problem& problem);

  // Returns false if the base is not interior.
  bool set(ConstVectorRef base, ConstVectorRef direction);

  // The changes in -sum w log det G and in -log det F.
  std::pair<double, double> changes(double h) const;
  // The slope of t times the first plus the second, at zero.
  double initial_slope(double t) const;
  // Minimizes h slope + t (the first) + (the second) over h >= 0; infinite if there is no minimum.
  double minimize(double t, double slope, double guess) const;

 private:
  const Problem& problem_;
  Eigen::ArrayXd weights_, in_F_;  // for each eigenvalue: its weight in G, or one in F
  Vector rates_;
};

// The bound (59) on the plane of a primal and a dual ray from a central point.
struct Plane {
  const Ray& primal;
  const Ray& dual;
  double primal_slope, dual_slope;  // of the duality gap, less its log dets
  double t, gap, n;
};

struct Prediction {
  double t, step;
};

// Step 2 of the long-step method: the largest t+, up to `last_t`, at which the bound is gamma.
Prediction longest_step(const Plane& plane, double gamma, double last_t);

}  // namespace maxdet
