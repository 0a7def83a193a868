// The blocks as affine maps from x to a flat vector, and their adjoints.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

// What stands in for each coefficient. The others measure terms, and count them.
enum class Taking { kValues, kMagnitudes, kSquares, kPattern };

// out += rows x, and out += rows' y.
void add_linear(const Rows& rows, ConstVectorRef x, VectorRef out, Taking = Taking::kValues);
void add_adjoint(const Rows& rows, ConstVectorRef y, VectorRef out, Taking = Taking::kValues);

// part += sum_i x_i B_i, and out_i += tr(B_i part), for the block's own part of a flat vector.
void add_linear(const BlockData& block, ConstVectorRef x, VectorRef part, Taking = Taking::kValues);
void add_adjoint(const BlockData& block, ConstVectorRef part, VectorRef out,
                 Taking = Taking::kValues);

// The same for all blocks; the adjoint takes in A'y.
void add_linear(const Problem& problem, ConstVectorRef x, VectorRef flat, Taking = Taking::kValues);
void add_adjoint(const Problem& problem, ConstVectorRef flat, ConstVectorRef y, VectorRef out,
                 Taking = Taking::kValues);

// The blocks at zero, and at x.
void write_constants(const Problem& problem, VectorRef flat);
void evaluate(const Problem& problem, ConstVectorRef x, VectorRef flat);

}  // namespace maxdet
