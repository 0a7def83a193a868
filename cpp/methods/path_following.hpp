// The paper's fixed-reduction and long-step methods (section 6), with their preliminary phases.
#pragma once

#include "methods/start.hpp"

namespace maxdet {

// Returns true if `run.best` is optimal. The methods assume that the problem and its dual are
// strictly feasible, and give up where they are not.
bool follow_central_path(Run& run, const Start& start);

}  // namespace maxdet
