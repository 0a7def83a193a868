// A `Border` with its matrix.
#pragma once

#include "cones/log_det/border.hpp"

namespace maxdet {

// One cone, whose map is a `BorderedMap`.
std::unique_ptr<Scaling> bordered_scaling(const Block& block);
// Many cones of order one, whose map is `Rows`.
std::unique_ptr<Scaling> exponential_scaling(const Block& block);

// Sets z to minus mu times the barrier's gradient at s. Returns false if s is not interior.
bool write_central_dual(ConstVectorRef s, double mu, VectorRef z);

}  // namespace maxdet
