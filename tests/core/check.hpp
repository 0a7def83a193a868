// A test is a function that registers itself, and a check is a comparison that counts its failures.
#pragma once

#include <functional>
#include <string>

namespace maxdet::testing {

struct Test {
  Test(const char* name, void (*body)()) noexcept;
};

void check(bool holds, const std::string& what);
// That `error` is at most `bound`, and not NaN.
void check_small(double error, double bound, const std::string& what);

// The number of heap allocations so far, on all threads; always zero where they cannot be counted.
long allocations();

}  // namespace maxdet::testing
