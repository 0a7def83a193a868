// The paper's fixed-reduction and long-step methods (section 6), with their preliminary phases.
#pragma once

#include "methods/context.hpp"

namespace maxdet {

// Returns true if `context.best` is optimal. The methods assume that the problem and its dual are
// strictly feasible, and give up where they are not.
bool follow_central_path(Context& context);

}  // namespace maxdet
