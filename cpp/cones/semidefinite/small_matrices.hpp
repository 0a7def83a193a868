// Nesterov and Todd's scaling for a block of many matrices of one small order, stored by rows.
#pragma once

#include "cones/scaling.hpp"

namespace maxdet {

inline constexpr int kMinSmallOrder = 2, kMaxSmallOrder = 8;

std::unique_ptr<Scaling> small_matrices_scaling(const Block& block, Index order);

}  // namespace maxdet
