// The weights of a design, as an application presents them.
#pragma once

#include "geometry/frames.hpp"

namespace maxdet {

// Weights that sum to one, with exact zeros where the multipliers show that they vanish. All are
// zero if none is left.
void write_support_weights(ConstVectorRef weights, ConstVectorRef multipliers, VectorRef out);

// sum_i w_i v_i v_i', over the positive weights.
Matrix information_of(const Points& vectors, ConstVectorRef weights);

}  // namespace maxdet
