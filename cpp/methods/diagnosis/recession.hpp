#pragma once

#include "methods/context.hpp"

namespace maxdet {

// A ray along which the objective falls without limit, if one can be proved.
std::optional<Vector> find_direction(Context& context);

}  // namespace maxdet
