// Between the core's types and the tuples that `_lowering.py` and `_outcome.py` describe.
#pragma once

#include <pybind11/pybind11.h>

#include "driver/solve.hpp"

namespace maxdet::bindings {

// Makes views of NumPy arrays, and keeps the arrays alive. It must die with the GIL held.
class Reader {
 public:
  Problem problem(const pybind11::tuple& lowered);
  Problem without_blocks(const pybind11::tuple& lowered);
  Block block(const pybind11::tuple& parts);
  Vector vector(pybind11::handle array);
  // Nothing, unless the point is finite.
  std::optional<Point> warm_start(const Problem& problem, const pybind11::tuple& parts);

 private:
  template <class T>
  Array<T> array(pybind11::handle source);
  Rows rows(pybind11::handle source);
  MatrixMap matrix_map(Index order, const pybind11::tuple& parts);
  ImageMap image_map(const pybind11::tuple& parts);

  std::vector<pybind11::object> kept_;
};

Method method_named(const std::string& name);
pybind11::tuple to_python(const IterationSummary& record);
pybind11::tuple to_python(const Problem& problem, Summary summary);

}  // namespace maxdet::bindings
