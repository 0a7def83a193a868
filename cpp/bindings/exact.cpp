#include "bindings/exact.hpp"

#include <pybind11/numpy.h>

#include "bindings/conversion.hpp"
#include "bindings/signals.hpp"
#include "exact/tree.hpp"

namespace py = pybind11;

namespace maxdet::bindings {
namespace {

constexpr std::chrono::milliseconds kBetweenReports{100};

// The rows of a NumPy table are the columns of the matrix.
Matrix transposed_table(py::handle table) { return read_rows(table).transposed(); }

py::tuple figures_of(const exact::Progress& progress) {
  return py::make_tuple(progress.value, progress.bound, progress.nodes);
}

py::tuple best_counts(const std::string& criterion, const py::array& rows,
                      const py::array_t<int, py::array::c_style | py::array::forcecast>& starts,
                      const py::array& prior, const py::array& contrasts, double noise, double runs,
                      const py::tuple& limits, const py::array& weights, std::uint64_t seed,
                      double time_limit, double memory_limit, const py::object& show) {
  exact::Experiment experiment;
  if (criterion != "D") {
    experiment.criterion = criterion == "A" ? exact::Criterion::kA : exact::Criterion::kE;
  }
  experiment.vectors = read_rows(rows).values;
  experiment.starts = {starts.data(), starts.size()};
  experiment.prior = transposed_table(prior);
  experiment.K = transposed_table(contrasts);
  experiment.noise = std::max(experiment.noise, noise);
  experiment.runs = runs;
  experiment.lower = read_vector(limits[0]);
  experiment.upper = read_vector(limits[1]);
  experiment.usage = read_rows(limits[2]);
  experiment.least = read_vector(limits[3]);
  experiment.most = read_vector(limits[4]);
  const Vector start = read_vector(weights);

  Options options;
  options.time_limit = time_limit;
  options.memory_limit = memory_limit;
  options.interrupt = SignalPoll();
  auto shown = std::chrono::steady_clock::now();
  const auto report = [&](const exact::Progress& progress) {
    if (show.is_none() || std::chrono::steady_clock::now() - shown < kBetweenReports) return;
    shown = std::chrono::steady_clock::now();
    const py::gil_scoped_acquire held;
    show(*figures_of(progress));
  };
  exact::Outcome outcome;
  {
    const py::gil_scoped_release released;
    outcome = exact::best_counts(std::move(experiment), start, seed, options, report);
  }
  return py::make_tuple(py::array_t<double>(outcome.counts.size(), outcome.counts.data()),
                        figures_of(outcome.progress), outcome.is_proved,
                        outcome.has_met_constraints);
}

}  // namespace

void define_exact(py::module_& module) { module.def("best_counts", best_counts); }

}  // namespace maxdet::bindings
