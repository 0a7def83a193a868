#include "bindings/conversion.hpp"

#include <pybind11/numpy.h>

#include <numeric>

namespace py = pybind11;

namespace maxdet::bindings {
namespace {

const char* name_of(Status status) {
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

std::vector<Index> dual_shape(const BlockData& block) {
  if (block.is_matrix()) return {block.order, block.order};
  if (block.kind == Kind::kImageNorms) return {block.order, 1 + block.image_height()};
  return {block.order};
}

}  // namespace

template <class T>
Array<T> Reader::array(py::handle source) {
  if (source.is_none()) return {};
  const py::array_t<T, py::array::c_style | py::array::forcecast> values(
      py::reinterpret_borrow<py::object>(source));
  kept_.push_back(values);
  return {values.data(), values.size()};
}

Vector Reader::vector(py::handle source) { return view(array<double>(source)); }

Rows Reader::rows(py::handle source) {
  Rows rows;
  if (py::isinstance<py::tuple>(source)) {
    const auto parts = source.cast<py::tuple>();
    rows.starts = array<int>(parts[0]);
    rows.columns = array<int>(parts[1]);
    rows.values = array<double>(parts[2]);
    rows.count = rows.starts.size() - 1;
  } else if (!source.is_none()) {
    const auto matrix = source.cast<py::array>();
    rows = {Rows::Storage::kDense, matrix.shape(0), matrix.shape(1), array<double>(source), {}, {}};
  }
  return rows;
}

BlockData Reader::block(const py::tuple& parts) {
  BlockData block;
  block.kind = static_cast<Kind>(parts[0].cast<int>());
  block.order = py::len(parts[1]);
  block.constant = array<double>(parts[1]);
  block.weights = array<double>(parts[2]);
  block.rows = rows(parts[3]);
  block.stack = array<double>(parts[4]);
  block.vectors = array<double>(parts[6]);
  block.indices = array<int>(parts[7]);
  if (!parts[5].is_none()) {
    const auto entries = parts[5].cast<py::tuple>();
    block.entries = {array<int>(entries[0]), array<int>(entries[1]), array<int>(entries[2]),
                     array<double>(entries[3])};
  }
  if (!block.stack.empty()) {
    block.stack = packed_stack(block.stack, block.order);
    Indices variables(py::len(parts[4]));
    std::iota(variables.begin(), variables.end(), 0);
    block.indices = std::move(variables);
  }
  if (block.is_matrix() && parts[3].is_none() && !parts[6].is_none()) {
    block.rows.storage = Rows::Storage::kIdentity;
    block.rows.count = py::len(parts[6]);
  }
  return block;
}

Problem Reader::problem(const py::tuple& lowered) {
  Problem problem;
  problem.c = array<double>(lowered[0]);
  for (const py::handle parts : lowered[1]) problem.add(block(parts.cast<py::tuple>()));
  problem.A = rows(lowered[2]);
  problem.b = array<double>(lowered[3]);
  return problem;
}

Point Reader::warm_start(const Problem& problem, const py::tuple& parts) {
  Point point;
  point.x = vector(parts[0]);
  point.y = vector(parts[2]);
  point.Z.resize(problem.size);
  const auto duals = parts[1].cast<py::list>();
  for (std::size_t j = 0; j < problem.blocks.size(); ++j) {
    problem.blocks[j].part(point.Z) = view(array<double>(duals[j]));
  }
  return point;
}

Method method_named(const std::string& name) {
  if (name == "auto") return Method::kAuto;
  if (name == "primal-dual") return Method::kPrimalDual;
  if (name == "long-step") return Method::kLongStep;
  if (name == "fixed-reduction") return Method::kFixedReduction;
  if (name == "plain") return Method::kPlain;
  throw py::value_error("there is no method " + name);
}

py::tuple to_python(const Record& record) {
  return py::make_tuple(record.iteration, record.phase, record.system, record.objective,
                        record.dual_objective, record.objective - record.dual_objective,
                        record.primal_residual, record.dual_residual, record.t, record.decrement,
                        record.step, record.time);
}

py::tuple to_python(const Problem& problem, Outcome outcome) {
  py::list history, duals;
  for (const Record& record : std::exchange(outcome.history, {})) history.append(to_python(record));
  auto held = std::make_unique<Outcome>(std::move(outcome));
  const py::capsule owner(held.get(), [](void* pointer) { delete static_cast<Outcome*>(pointer); });
  const Outcome& own = *held.release();
  const auto whole = [&](const Vector& values) {
    return read_only({values.size()}, values.data(), owner);
  };
  for (const BlockData& block : problem.blocks) {
    duals.append(read_only(dual_shape(block), own.Z.data() + block.offset, owner));
  }
  return py::make_tuple(name_of(own.status), own.message, own.objective, own.dual_objective,
                        whole(own.x), duals, whole(own.y), whole(own.direction), history);
}

}  // namespace maxdet::bindings
