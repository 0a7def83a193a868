#include "bindings/conversion.hpp"

#include <pybind11/numpy.h>

#include <numeric>

#include "cones/registry.hpp"

namespace py = pybind11;

namespace maxdet::bindings {
namespace {

const char* status_name(Status status) {
  constexpr const char* kNames[] = {"optimal",         "near_optimal", "infeasible", "unbounded",
                                    "iteration_limit", "time_limit",   "stopped",    "stalled"};
  return kNames[static_cast<int>(status)];
}

// A read-only view into memory that `owner` holds.
py::array read_only(std::vector<Index> shape, const double* data, const py::capsule& owner) {
  py::array array = data ? py::array_t<double>(std::move(shape), data, owner)
                         : py::array_t<double>(std::move(shape));
  py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
  return array;
}

std::vector<Index> dual_shape(const Block& block) {
  if (const auto* map = block.stored_as<MatrixMap>()) return {map->order, map->order};
  if (const auto* map = block.stored_as<ImageMap>()) return {map->count(), 1 + map->height};
  return {block.size()};
}

template <class T>
Array<T> array(py::handle source) {
  if (source.is_none()) return {};
  using Values = py::array_t<T, py::array::c_style | py::array::forcecast>;
  auto values = Values::check_(source) ? py::reinterpret_borrow<Values>(source)
                                       : Values(py::reinterpret_borrow<py::object>(source));
  const T* data = values.data();
  const Index size = values.size();
  const auto release = [](PyObject* object) {
    const PyGILState_STATE state = PyGILState_Ensure();
    Py_DECREF(object);
    PyGILState_Release(state);
  };
  return {data, size, std::shared_ptr<PyObject>(values.release().ptr(), release)};
}

Rows rows(py::handle source) {
  Rows rows;
  if (py::isinstance<py::tuple>(source)) {
    const auto parts = source.cast<py::tuple>();
    rows.starts = array<int>(parts[0]);
    rows.columns = array<int>(parts[1]);
    rows.values = array<double>(parts[2]);
    rows.count = rows.starts.size() - 1;
  } else if (!source.is_none()) {
    const auto matrix = source.cast<py::array>();
    rows = Rows::dense(matrix.shape(0), matrix.shape(1), array<double>(source));
  }
  return rows;
}

MatrixMap matrix_map(Index order, const py::tuple& parts) {
  MatrixMap map;
  map.order = order;
  if (const Array<double> matrices = array<double>(parts[1]); !matrices.empty()) {
    map.stack = packed_stack(matrices, order);
    Indices variables(py::len(parts[1]));
    std::iota(variables.begin(), variables.end(), 0);
    map.stack_variables = std::move(variables);
  }
  if (!parts[2].is_none()) {
    const auto entries = parts[2].cast<py::tuple>();
    map.entries = {array<int>(entries[0]), array<int>(entries[1]), array<int>(entries[2]),
                   array<double>(entries[3])};
  }
  if (!parts[3].is_none()) {
    map.vectors = array<double>(parts[3]);
    map.mixing = parts[4].is_none() ? Rows::identity(py::len(parts[3])) : rows(parts[4]);
  }
  map.frame = array<double>(parts[5]);
  return map;
}

ImageMap image_map(const py::tuple& parts) {
  const auto matrix = parts[3].cast<py::array>();
  return {rows(parts[1]), array<double>(parts[2]), array<int>(matrix), matrix.shape(0),
          matrix.shape(1)};
}

}  // namespace

Vector read_vector(py::handle array_like) { return view(array<double>(array_like)); }

Rows read_rows(py::handle matrix) { return rows(matrix); }

Block read_block(const py::tuple& parts) {
  const auto name = parts[0].cast<std::string_view>();
  const Cone* cone = cone_named(name);
  if (!cone) throw py::value_error("there is no cone " + std::string(name));
  Array<double> constant = array<double>(parts[2]);
  Partition partition;
  if (py::isinstance<py::int_>(parts[1])) {
    const auto each = parts[1].cast<Index>();
    partition = Partition(each > 0 ? constant.size() / each : 0, each);
  } else {
    partition = Partition(array<int>(parts[1]));
  }
  const auto stored = parts[4].cast<py::tuple>();
  const auto storage = stored[0].cast<std::string_view>();
  LinearMap map;
  if (storage == "rows") map = rows(stored[1]);
  if (storage == "image") map = image_map(stored);
  if (storage == "matrix") map = matrix_map(py::len(parts[2]), stored);
  if (storage == "bordered") {
    map = BorderedMap{rows(stored[1]), matrix_map(stored[2].cast<Index>(), stored[3])};
  }
  Block block = make_block(*cone, std::move(partition), std::move(constant), std::move(map));
  block.weights = array<double>(parts[3]);
  return block;
}

Problem read_outline(const py::tuple& lowered) {
  Problem problem;
  problem.c = array<double>(lowered[0]);
  problem.A = rows(lowered[2]);
  problem.b = array<double>(lowered[3]);
  return problem;
}

Problem read_problem(const py::tuple& lowered) {
  Problem problem = read_outline(lowered);
  for (const py::handle parts : lowered[1]) problem.add(read_block(parts.cast<py::tuple>()));
  return problem;
}

std::optional<Point> read_warm_start(const Problem& problem, const py::tuple& parts) {
  Point point(read_vector(parts[0]), read_vector(parts[2]), read_vector(parts[1]));
  if (point.x.size() != problem.variables() || point.y.size() != problem.equalities() ||
      point.Z.size() != problem.size) {
    throw py::value_error("warm_start has other sizes than the problem");
  }
  if (!point.x.allFinite() || !point.y.allFinite() || !point.Z.allFinite()) return std::nullopt;
  return point;
}

Method method_named(const std::string& name) {
  for (const Method method : kMethods) {
    if (name == name_of(method)) return method;
  }
  throw py::value_error("there is no method " + name);
}

py::tuple to_python(const IterationSummary& record) {
  return py::make_tuple(record.iteration, record.phase, record.system, record.objective,
                        record.dual_objective, record.objective - record.dual_objective,
                        record.primal_residual, record.dual_residual, record.t, record.decrement,
                        record.step, record.time);
}

py::tuple to_python(const Problem& problem, Summary summary) {
  py::list history, duals, paths;
  for (const IterationSummary& record : summary.history) history.append(to_python(record));
  for (const char* path : summary.paths) paths.append(path);
  auto held = std::make_unique<Verdict>(std::move(summary.verdict));
  const py::capsule owner(held.get(), [](void* pointer) { delete static_cast<Verdict*>(pointer); });
  const Verdict& own = *held.release();
  const auto whole = [&](const Vector& values) {
    return read_only({values.size()}, values.data(), owner);
  };
  for (const Block& block : problem.blocks) {
    duals.append(read_only(dual_shape(block), own.point.Z.data() + block.offset, owner));
  }
  const py::tuple point =
      py::make_tuple(whole(own.point.x), whole(own.point.Z), whole(own.point.y));
  return py::make_tuple(status_name(own.status), own.message, own.objective, own.dual_objective,
                        point, duals, whole(own.direction), history, py::tuple(paths));
}

}  // namespace maxdet::bindings
