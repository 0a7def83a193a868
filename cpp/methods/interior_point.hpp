// The interior-point methods, which take any problem: the chosen one, and then what is left to try.
#pragma once

#include "methods/context.hpp"

namespace maxdet {

// The last two arguments are those of `Context`.
Verdict solve_by_interior_point(const Problem& problem, const Options& options, Monitor& monitor,
                                const char* label, std::unique_ptr<KktSolver> planned);

}  // namespace maxdet
