// The search for an exact design.
#pragma once

#include <pybind11/pybind11.h>

namespace maxdet::bindings {

void define_exact(pybind11::module_& module);

}  // namespace maxdet::bindings
