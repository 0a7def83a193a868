// Vectors so long that the first touch of their memory costs more than a pass over it.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// Uninitialised, and on huge pages where the system gives those on request, as NumPy's arrays are.
Vector long_vector(Index size);

}  // namespace maxdet
