#include "bindings/geometry.hpp"

#include <pybind11/numpy.h>

#include "bindings/conversion.hpp"
#include "bindings/signals.hpp"
#include "driver/plain_design.hpp"
#include "geometry/containment.hpp"
#include "geometry/weights.hpp"
#include "linalg/rotations.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"

namespace py = pybind11;

namespace maxdet::bindings {
namespace {

// Work on fewer numbers is over before another thread could take the GIL.
constexpr Index kWorthReleasing = 1 << 14;

// A view of an array of floats, with a column for each of its rows. A vector is one column.
Points columns_of(py::handle source) {
  constexpr py::ssize_t kBytes = sizeof(double);
  if (!py::array_t<double, 0>::check_(source)) throw py::type_error("expected an array of floats");
  const auto array = py::reinterpret_borrow<py::array>(source);
  const py::ssize_t last = array.ndim() - 1;
  if (last < 0 || last > 1 || !(array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_)) {
    throw py::value_error("expected an aligned vector or matrix");
  }
  return {static_cast<const double*>(array.data()),
          array.shape(last),
          last == 0 ? 1 : array.shape(0),
          {array.strides(0) / kBytes, array.strides(last) / kBytes}};
}

Matrix matrix_of(py::handle source) { return columns_of(source).transpose(); }

ConstVectorView vector_of(py::handle source) {
  const Points column = columns_of(source);
  if (column.cols() != 1 || (column.size() > 1 && column.innerStride() != 1)) {
    throw py::value_error("expected a contiguous vector");
  }
  return {column.data(), column.size()};
}

void require_fit(bool shapes_agree) {
  if (!shapes_agree) throw py::value_error("the shapes of the arrays do not agree");
}

// From a tuple that starts with the centre, the factor and the inverse.
Frame frame_of(const py::tuple& parts) {
  Frame frame{vector_of(parts[0]), matrix_of(parts[1]), matrix_of(parts[2])};
  const Index n = frame.center.size();
  require_fit(frame.factor.rows() == n && frame.inverse.cols() == n &&
              frame.factor.cols() == frame.inverse.rows());
  return frame;
}

py::array_t<double> array_of(const Vector& values) {
  py::array_t<double> array(values.size());
  VectorView(array.mutable_data(), values.size()) = values;
  return array;
}

py::array_t<double> array_of(const Matrix& values) {
  py::array_t<double> array({values.rows(), values.cols()});
  MatrixView(array.mutable_data(), values.cols(), values.rows()) = values.transpose();
  return array;
}

py::object tuple_of(const std::optional<Frame>& frame) {
  if (!frame) return py::none();
  return py::make_tuple(array_of(frame->center), array_of(frame->factor), array_of(frame->inverse));
}

// Runs work on `size` numbers. Long work has threads, leaves the GIL free and heeds Ctrl-C.
template <class Work>
void run(Index size, int threads, const Work& work) {
  if (size < kWorthReleasing) return work();
  const py::gil_scoped_release released;
  const Interruptible watch{SignalPoll()};
  const Team team(threads);
  work();
  Scratch::trim();
}

bool is_finite(py::handle table) { return are_finite(columns_of(table)); }

py::object whiten(py::handle table, bool is_centered, int threads) {
  const Points points = columns_of(table);
  std::optional<Frame> frame;
  run(points.size(), threads, [&] { frame = whitening(points, is_centered); });
  return tuple_of(frame);
}

py::array_t<double> coordinates(py::handle table, py::handle origin, py::handle map, bool is_lifted,
                                int threads) {
  const Points points = columns_of(table);
  const ConstVectorView center = vector_of(origin);
  const Matrix inverse = matrix_of(map);
  require_fit(center.size() == points.rows() && inverse.cols() == points.rows());
  const Index width = inverse.rows() + (is_lifted ? 1 : 0);
  py::array_t<double> z({points.cols(), width});
  const MatrixView out(z.mutable_data(), width, points.cols());
  run(points.size(), threads, [&] { write_coordinates(points, center, inverse, out); });
  return z;
}

py::object plain_design(py::handle table, double tol, int threads, double memory_limit,
                        py::handle weights) {
  const Points vectors = columns_of(table);
  require_fit(py::reinterpret_borrow<py::array>(table).flags() & py::array::c_style);
  Options options;
  options.tol = tol;
  options.threads = threads;
  options.memory_limit = memory_limit;
  options.interrupt = SignalPoll();
  if (!weights.is_none()) options.x0 = columns_of(weights).reshaped();
  require_fit(!options.x0 || options.x0->size() == vectors.cols());
  const PlainDesign design({vectors.data(), vectors.rows(), vectors.cols()});
  std::optional<Summary> summary;
  {
    const py::gil_scoped_release released;
    summary = design.solve(options);
  }
  return summary ? py::object(to_python(design.problem, std::move(*summary))) : py::none();
}

py::object level_set_of(py::handle matrix, bool is_lifted) {
  const Matrix W = matrix_of(matrix);
  require_fit(W.rows() == W.cols() && W.rows() > 0);
  const std::optional<Frame> set = level_set(W, is_lifted);
  if (set) return tuple_of(set);
  py::set_error(py::module_::import("numpy.linalg").attr("LinAlgError"),
                "the level set is not an ellipsoid");
  throw py::error_already_set();
}

py::tuple enclose(py::handle table, py::handle slacks, double tol, const py::tuple& in_frame,
                  const py::tuple& coordinates, double least_radius) {
  const Points points = columns_of(table);
  const ConstVectorView room = vector_of(slacks);
  const Frame inner = frame_of(in_frame), frame = frame_of(coordinates);
  require_fit(frame.center.size() == points.rows() && inner.center.size() == frame.factor.cols() &&
              room.size() == points.cols());
  Frame ellipsoid;
  double margin = 0;
  run(points.size(), 1, [&] {
    ellipsoid = placed(inner, frame);
    margin = rounding_margin(ellipsoid.factor, ellipsoid.inverse);
    ellipsoid.factor *= std::max(least_radius, enclosing_radius(points, room, tol, ellipsoid));
  });
  return py::make_tuple(array_of(ellipsoid.center), array_of(ellipsoid.factor), margin);
}

double margin(py::handle factor, py::handle inverse) {
  const Matrix F = matrix_of(factor), T = matrix_of(inverse);
  require_fit(T.cols() == F.rows());
  return rounding_margin(F, T);
}

py::array_t<double> symmetric_shape(py::handle factor) {
  Matrix F = matrix_of(factor);
  run(F.size(), 1, [&] { F = symmetric_root(std::move(F)); });
  return array_of(F);
}

py::array_t<double> support_weights(py::handle primal, py::handle dual) {
  const ConstVectorView weights = vector_of(primal), multipliers = vector_of(dual);
  require_fit(weights.size() == multipliers.size());
  py::array_t<double> cleaned(weights.size());
  write_support_weights(weights, multipliers, VectorView(cleaned.mutable_data(), weights.size()));
  return cleaned;
}

py::array_t<double> information(py::handle table, py::handle shares) {
  const Points vectors = columns_of(table);
  const ConstVectorView weights = vector_of(shares);
  require_fit(weights.size() == vectors.cols());
  Matrix sum;
  run(vectors.size(), 1, [&] { sum = information_of(vectors, weights); });
  return array_of(sum);
}

}  // namespace

void define_geometry(py::module_& module) {
  module.def("is_finite", is_finite);
  module.def("whitening", whiten);
  module.def("coordinates", coordinates);
  module.def("plain_design", plain_design);
  module.def("level_set", level_set_of);
  module.def("enclose", enclose);
  module.def("rounding_margin", margin);
  module.def("symmetric_root", symmetric_shape);
  module.def("support_weights", support_weights);
  module.def("information", information);
}

}  // namespace maxdet::bindings
