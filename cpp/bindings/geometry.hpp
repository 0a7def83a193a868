// The applications' passes over their data. python/maxdet_native/_core.pyi describes them.
#pragma once

#include <pybind11/pybind11.h>

namespace maxdet::bindings {

void define_geometry(pybind11::module_& module);

}  // namespace maxdet::bindings
