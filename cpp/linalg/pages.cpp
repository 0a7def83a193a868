#include "linalg/pages.hpp"

#include <cstdint>

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace maxdet {

Vector long_vector(Index size) {
  Vector values(size);
#if defined(MADV_HUGEPAGE)
  constexpr std::size_t kHugePage = std::size_t{1} << 21;
  const std::size_t bytes = size * sizeof(double);
  if (bytes >= 2 * kHugePage) {
    const std::size_t before = -reinterpret_cast<std::uintptr_t>(values.data()) % kHugePage;
    madvise(reinterpret_cast<char*>(values.data()) + before,
            (bytes - before) / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
#endif
  return values;
}

}  // namespace maxdet
