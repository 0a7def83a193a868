// Newton's method on the facets that touch the ellipsoid, for a start near the optimum. The others
// have y = 0. A facet leaves when its y would be negative, and enters when it is violated.
#pragma once

#include "methods/specialists/inscribed/facet_system.hpp"
#include "methods/specialists/inscribed/iterate.hpp"

namespace maxdet {

class ActiveFacets final : public InscribedIterate {
 public:
  // From u = 0, and the multipliers and the h of an earlier answer.
  ActiveFacets(Facets facets, const Vector& multipliers, const Vector& h, double tol);

  double step() override;

 private:
  bool is_worth_a_step() const;
  // For the active facets, w = h o dy; or dy itself for a linear one.
  bool find_direction(VectorRef w, VectorRef du);
  // The length that a facet's slack and multiplier are measured by.
  double size(Index i) const { return h_[i] > 0 ? h_[i] : linear_sizes_[i]; }

  const double margin_;  // the slack of an active linear facet, over its size
  Vector linear_sizes_;
  Indices active_;
  FacetSystem system_;
  int steps_ = 0, short_steps_ = 0;
  bool admits_facets_ = false;
};

}  // namespace maxdet
