// Newton's method from the optimum of a problem with slightly other data.
#pragma once

#include "methods/context.hpp"

namespace maxdet {

// Returns whether `context.best` is then optimal. It gives up early if the steps do not shrink.
bool smoothing_newton(Context& context);

}  // namespace maxdet
