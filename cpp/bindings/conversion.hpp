// Between the core's types and the tuples that `_lowering.py` and `_outcome.py` describe.
#pragma once

#include <pybind11/pybind11.h>

#include "driver/solve.hpp"

namespace maxdet::bindings {

// These make views of NumPy arrays, which keep those arrays alive.
Problem read_problem(const pybind11::tuple& lowered);
Problem read_outline(const pybind11::tuple& lowered);  // without the blocks
Rows read_rows(pybind11::handle matrix);
Block read_block(const pybind11::tuple& parts);

Vector read_vector(pybind11::handle array_like);
// Nothing, unless the point is finite.
std::optional<Point> read_warm_start(const Problem& problem, const pybind11::tuple& parts);

Method method_named(const std::string& name);
pybind11::tuple to_python(const IterationSummary& record);
pybind11::tuple to_python(const Problem& problem, Summary summary);

}  // namespace maxdet::bindings
