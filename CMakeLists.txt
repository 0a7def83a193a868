cmake_minimum_required(VERSION 3.20...4.0)
project(maxdet_native LANGUAGES CXX)

set(MAXDET_VARIANTS all CACHE STRING "all, best (for this machine), or some of baseline;avx2;avx512")
set(MAXDET_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")
option(MAXDET_PYTHON "Build the extension modules" ON)
option(MAXDET_TESTS "Build the tests of the core" OFF)
option(MAXDET_BENCH "Build the programs that time the kernels" OFF)
option(MAXDET_UNITY "Compile many files at once: faster from scratch, slower to rebuild" ON)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(Eigen3 REQUIRED NO_MODULE PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
find_package(Threads REQUIRED)
include(cpp/variants.cmake)

file(STRINGS pyproject.toml version REGEX "^version = ")
string(REGEX REPLACE "^version = " "" version "${version}")

if(MAXDET_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED PATH_SUFFIXES pybind11/share/cmake/pybind11)
  Python_add_library(_cpu MODULE WITH_SOABI cpp/bindings/cpu.cpp)
  install(TARGETS _cpu DESTINATION maxdet_native)
endif()

# Eigen's templates take most of the time, so a unity build has only three units for each variant.
file(GLOB_RECURSE algebra CONFIGURE_DEPENDS cpp/linalg/*.cpp cpp/problem/*.cpp cpp/cones/*.cpp
     cpp/newton/*.cpp cpp/geometry/*.cpp)
file(GLOB_RECURSE control CONFIGURE_DEPENDS cpp/presolve/*.cpp cpp/termination/*.cpp
     cpp/methods/*.cpp cpp/driver/*.cpp cpp/estimation/*.cpp)
file(GLOB exact CONFIGURE_DEPENDS cpp/exact/*.cpp)
set_source_files_properties(${algebra} PROPERTIES UNITY_GROUP algebra)
set_source_files_properties(${control} PROPERTIES UNITY_GROUP control)
set_source_files_properties(${exact} PROPERTIES UNITY_GROUP exact)

foreach(variant IN LISTS variants)
  add_library(core_${variant} STATIC ${control} ${algebra} ${exact})
  set_target_properties(core_${variant} PROPERTIES UNITY_BUILD ${MAXDET_UNITY} UNITY_BUILD_MODE GROUP)
  target_include_directories(core_${variant} PUBLIC cpp)
  target_link_libraries(core_${variant} PUBLIC Eigen3::Eigen Threads::Threads)
  target_compile_options(core_${variant} PUBLIC ${common_flags} ${${variant}_flags})
  if(NOT MAXDET_UNITY AND NOT CMAKE_EXPORT_COMPILE_COMMANDS)
    target_precompile_headers(core_${variant} PRIVATE cpp/linalg/types.hpp <functional> <memory>)
  endif()
  if(MAXDET_SANITIZE)
    # With assertions, and Eigen's among them.
    target_compile_options(core_${variant} PUBLIC -O1 -g1 -UNDEBUG -fsanitize=${MAXDET_SANITIZE})
    target_link_options(core_${variant} PUBLIC -fsanitize=${MAXDET_SANITIZE})
  endif()

  if(MAXDET_PYTHON)
    set(module _core_${variant})
    pybind11_add_module(${module} NO_EXTRAS cpp/bindings/module.cpp cpp/bindings/conversion.cpp
                        cpp/bindings/exact.cpp cpp/bindings/geometry.cpp cpp/bindings/lasso.cpp)
    set_target_properties(${module} PROPERTIES UNITY_BUILD ${MAXDET_UNITY})
    target_link_libraries(${module} PRIVATE core_${variant})
    target_compile_definitions(${module} PRIVATE MAXDET_MODULE=${module} MAXDET_VERSION=${version}
                                                 MAXDET_EIGEN_VERSION="${Eigen3_VERSION}")
    if(CMAKE_SYSTEM_NAME STREQUAL Linux)
      # Templates of the standard library, compiled for one variant, must not reach another.
      target_link_options(${module} PRIVATE LINKER:--exclude-libs,ALL)
    endif()
    install(TARGETS ${module} DESTINATION maxdet_native)
  endif()
endforeach()

if(MAXDET_TESTS)
  enable_testing()
  list(GET variants 0 variant)
  file(GLOB sources CONFIGURE_DEPENDS tests/core/*.cpp)
  add_executable(test_core ${sources})
  target_link_libraries(test_core PRIVATE core_${variant})
  set_target_properties(test_core PROPERTIES UNITY_BUILD ${MAXDET_UNITY})
  add_test(NAME core COMMAND test_core)
endif()

if(MAXDET_BENCH)
  list(GET variants 0 variant)
  foreach(program kernels products)
    add_executable(${program} bench/native/${program}.cpp)
    target_link_libraries(${program} PRIVATE core_${variant})
  endforeach()
  # The benchmark builds its specialists itself. This target gives clang-tidy their flags.
  add_library(specialists OBJECT EXCLUDE_FROM_ALL bench/specialists/design.cpp
              bench/specialists/lasso.cpp)
  target_link_libraries(specialists PRIVATE Eigen3::Eigen)
  target_compile_options(specialists PRIVATE ${avx2_flags})
endif()
