#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "check.hpp"

namespace maxdet::testing {
namespace {

int failures = 0;
std::atomic<long> allocation_count{0};

std::vector<std::pair<const char*, void (*)()>>& all_tests() {
  static std::vector<std::pair<const char*, void (*)()>> tests;
  return tests;
}

}  // namespace

Test::Test(const char* name, void (*body)()) noexcept { all_tests().emplace_back(name, body); }

void check(bool holds, const std::string& what) {
  if (holds) return;
  ++failures;
  std::printf("  failed: %s\n", what.c_str());
}

void check_small(double error, double bound, const std::string& what) {
  char figures[64];
  std::snprintf(figures, sizeof figures, " (%.2g, above %.2g)", error, bound);
  check(error <= bound, what + figures);
}

long allocations() { return allocation_count; }

}  // namespace maxdet::testing

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
// The sanitizers call this for every allocation, be it by `new` or by Eigen.
extern "C" __attribute__((visibility("default"))) void __sanitizer_malloc_hook(  // NOLINT
    const volatile void* /*pointer*/, std::size_t /*size*/) {
  ++maxdet::testing::allocation_count;
}
#endif

int main() {
  int passed = 0, failed = 0;
  for (const auto& [name, body] : maxdet::testing::all_tests()) {
    const int before = maxdet::testing::failures;
    std::printf("%s\n", name);
    body();
    ++(maxdet::testing::failures == before ? passed : failed);
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
