// From the solver's ellipsoid to one that contains the caller's points, in spite of round-off.
#pragma once

#include "geometry/frames.hpp"

namespace maxdet {

// The ellipsoid z'W z <= 1, or (z, 1)'W (z, 1) <= 1 if it is lifted. Nothing unless it is one.
std::optional<Frame> level_set(ConstMatrixRef W, bool is_lifted);

// An ellipsoid that is given in the coordinates of `frame`, in those of the caller.
Frame placed(const Frame& ellipsoid, const Frame& frame);

// How far rounding the factor can move a point's radius, norm(inverse (x - center)).
double rounding_margin(ConstMatrixRef factor, ConstMatrixRef inverse);

// The largest radius of the points, with that margin. `slacks` are the solver's 1 - radius, or a
// power of the radius, right to `tol`. Only points that could be the farthest are measured.
double enclosing_radius(const Points& points, ConstVectorRef slacks, double tol,
                        const Frame& ellipsoid);

}  // namespace maxdet
