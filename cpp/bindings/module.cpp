// The module `_core_<isa>`. python/maxdet_native/_core.pyi describes it.
#include <pybind11/numpy.h>

#include "bindings/conversion.hpp"
#include "bindings/exact.hpp"
#include "bindings/geometry.hpp"
#include "bindings/lasso.hpp"
#include "bindings/signals.hpp"
#include "driver/solve.hpp"

namespace py = pybind11;

namespace maxdet::bindings {
namespace {

Options options_from(const std::string& method, double tol, double gamma, int max_iterations,
                     double time_limit, double memory_limit) {
  Options options;
  options.method = method_named(method);
  options.tol = tol;
  options.gamma = gamma;
  options.max_iterations = max_iterations;
  options.time_limit = time_limit;
  options.memory_limit = memory_limit;
  return options;
}

class BoundSolver {
 public:
  explicit BoundSolver(const py::tuple& lowered) { update(lowered); }

  void update(const py::tuple& lowered) {
    const Use use(is_in_use_);
    std::vector<std::optional<Block>> blocks;
    blocks.reserve(py::len(lowered[1]));
    for (const py::handle parts : lowered[1]) {
      blocks.emplace_back();
      if (!parts.is_none()) blocks.back() = read_block(parts.cast<py::tuple>());
    }
    solver_.update(read_outline(lowered), std::move(blocks));
  }

  py::tuple solve(const std::string& method, double tol, double gamma, int max_iterations,
                  double time_limit, int threads, double memory_limit, const py::object& x0,
                  const py::object& warm_start, const py::object& callback, bool interruptible) {
    const Use use(is_in_use_);
    Options options = options_from(method, tol, gamma, max_iterations, time_limit, memory_limit);
    options.threads = threads;
    if (!x0.is_none()) options.x0 = read_vector(x0);
    if (!warm_start.is_none()) options.warm_start = read_warm_start(solver_.problem(), warm_start);
    if (interruptible) options.interrupt = SignalPoll();
    if (!callback.is_none()) {
      options.callback = [&](const IterationSummary& record) {
        const py::gil_scoped_acquire held;
        return callback(to_python(record)).cast<bool>();
      };
    }
    Summary summary;
    {
      const py::gil_scoped_release released;
      summary = solver_.solve(std::move(options));
    }
    return to_python(solver_.problem(), std::move(summary));
  }

 private:
  // Refuses a second thread, or a callback, while a solve reads the data. The GIL guards the flag.
  class Use {
   public:
    explicit Use(bool& is_in_use) : is_in_use_(is_in_use) {
      if (std::exchange(is_in_use, true)) {
        throw std::runtime_error(
            "this Solver is in the middle of a solve; give each thread a copy");
      }
    }
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;
    ~Use() { is_in_use_ = false; }

   private:
    bool& is_in_use_;
  };

  Solver solver_;
  bool is_in_use_ = false;
};

py::list solve_batch(const py::list& lowered, const std::string& method, double tol, double gamma,
                     int max_iterations, double time_limit, double memory_limit,
                     const py::array_t<std::uint8_t>& cancel) {
  struct Job {
    Problem problem;
    Summary summary;
    PyObject* failure = nullptr;
  };
  std::vector<Job> jobs;
  for (const py::handle each : lowered) jobs.push_back({read_problem(each.cast<py::tuple>()), {}});
  Options options = options_from(method, tol, gamma, max_iterations, time_limit, memory_limit);
  const volatile std::uint8_t* is_cancelled = cancel.data();
  options.interrupt = [&] { return *is_cancelled != 0; };
  {
    const py::gil_scoped_release released;
    for (Job& job : jobs) {
      try {
        job.summary = solve(job.problem, options);
      } catch (const std::exception& error) {
        const bool lacks_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
        job.failure = lacks_memory ? PyExc_MemoryError : PyExc_RuntimeError;
        job.summary.verdict.message = error.what();
      }
    }
  }
  py::list outcomes;
  for (Job& job : jobs) {
    if (job.failure) {
      outcomes.append(py::handle(job.failure)(job.summary.verdict.message));
    } else {
      outcomes.append(to_python(job.problem, std::move(job.summary)));
    }
  }
  return outcomes;
}

std::string compiler() {
#if defined(__clang__)
  return "Clang " __clang_version__;
#elif defined(__GNUC__)
  return "GCC " __VERSION__;
#elif defined(_MSC_VER)
  return "MSVC " + std::to_string(_MSC_VER);
#else
  return "unknown";
#endif
}

void define(py::module_& module) {
  module.attr("version") = MAXDET_VERSION;
  module.attr("eigen_version") = MAXDET_EIGEN_VERSION;
  module.attr("compiler") = compiler();
  define_lasso(module);
  py::class_<BoundSolver>(module, "Solver", py::module_local())
      .def(py::init<const py::tuple&>())
      .def("update", &BoundSolver::update)
      .def("solve", &BoundSolver::solve);
  module.def("solve_batch", solve_batch);
  define_geometry(module);
  define_exact(module);
}

}  // namespace
}  // namespace maxdet::bindings

PYBIND11_MODULE(MAXDET_MODULE, module) { maxdet::bindings::define(module); }
