// The point from which Zhang and Gao's method starts cold.
#pragma once

#include "methods/monitor.hpp"

namespace maxdet {

// Roughly, for one block of G with dense rows. Returns nothing if the polytope has no interior or
// is not bounded.
std::optional<Vector> analytic_centre(const Problem& bounds, const Options& options,
                                      Monitor& monitor);

}  // namespace maxdet
