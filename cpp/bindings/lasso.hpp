#pragma once

#include <pybind11/pybind11.h>

namespace maxdet::bindings {

// Adds the functions of estimation/lasso.hpp.
void define_lasso(pybind11::module_& module);

}  // namespace maxdet::bindings
