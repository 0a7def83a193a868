// Times the two kernels of a dense Newton system, for the benchmark. Each returns the seconds and
// the flops of one run, after one to warm up.
#pragma once

#include "problem/problem.hpp"

namespace maxdet {

std::pair<double, double> time_schur(const Problem& problem);
std::pair<double, double> time_cholesky(Index order);

}  // namespace maxdet
