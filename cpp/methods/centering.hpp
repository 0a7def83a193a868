// Newton's method for the central path: sections 5 and 7, and Appendix A.
#pragma once

#include "methods/context.hpp"
#include "methods/searches.hpp"

namespace maxdet {

// A strictly feasible point that is kept near x*(t). Each Newton step with a decrement below one
// gives a dual feasible point, which is offered to the incumbent.
class Centering {
 public:
  // Of `start`, x and S are read.
  Centering(Context& context, Point start, double first_t);

  // Each returns true when it has centered the point, and false if the method is over: an optimum
  // is found, or no more can be done. The point then has the duals (66) and (67).
  bool center();
  bool center_choosing_t();  // the preliminary phase, which may raise t

  // The tangent (68)-(70) from the last factorization. A step of one would reach t = infinity.
  const Point& tangent();
  void advance(const Point& direction, double step);

  // The t at which the gap is well within the tolerance.
  double last_t() const;

  Point point;
  double t;

 private:
  bool iterate(bool chooses_t);
  bool find_newton_step();
  bool raise_t();

  Context& context_;
  Point step_, tangent_, candidate_;
  Residuals residuals_;
  Ray ray_;
  Assessment assessment_;
  double decrement_ = kInfinity, settling_factor_ = 1;
  const Divergence divergence_;
};

}  // namespace maxdet
