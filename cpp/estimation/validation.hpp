// The lasso on one fold of a cross-validation. That needs a score and no status, so it builds no
// problem, which at a loose tolerance would cost as much as the sweeps.
#pragma once

#include "methods/specialists/precision/box.hpp"

namespace maxdet::lasso {

// Solves for S with the penalty alpha off the diagonal, from `pair` unless that is empty. Returns
// tr(held_out X) - log det X, or nothing unless the duality gap is then within `options.tol`.
// The pair is in units where the variances of S are one.
std::optional<double> held_out_loss(ConstMatrixRef S, ConstMatrixRef held_out, double alpha,
                                    const Options& options, InversePair& pair);

}  // namespace maxdet::lasso
