# Sets `variants` from MAXDET_VARIANTS, and the compiler's flags for each.
if(MSVC)
  set(common_flags /bigobj)
  set(avx2_flags /arch:AVX2)
  set(avx512_flags /arch:AVX512)
else()
  # The kernels are vectorised in the source; -O3 only takes longer to compile.
  set(common_flags -O2 -Wall -Wextra -Wno-ignored-attributes -fno-math-errno)
  set(avx2_flags -mavx2 -mfma)
  set(avx512_flags ${avx2_flags} -mavx512f -mavx512dq -mavx512vl -mavx512bw)
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  list(APPEND common_flags -Wno-uninitialized -Wno-maybe-uninitialized)  # false alarms within Eigen
endif()

if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$"
   OR CMAKE_OSX_ARCHITECTURES MATCHES arm64)
  set(variants baseline)
elseif(MAXDET_VARIANTS STREQUAL all)
  set(variants baseline avx2 avx512)
elseif(MAXDET_VARIANTS STREQUAL best)
  include(CheckCXXSourceRuns)
  set(variants baseline)
  foreach(candidate "avx2;avx2" "avx512;avx512vl")
    list(POP_FRONT candidate variant feature)
    check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"${feature}\"); }"
                          runs_${variant})
    if(runs_${variant})
      set(variants ${variant})
    endif()
  endforeach()
else()
  set(variants ${MAXDET_VARIANTS})
endif()
