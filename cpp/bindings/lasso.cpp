#include "bindings/lasso.hpp"

#include <pybind11/numpy.h>

#include "bindings/signals.hpp"
#include "estimation/lasso.hpp"
#include "estimation/validation.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"

namespace py = pybind11;

namespace maxdet::bindings {
namespace {

template <class T>
using Contiguous = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Reals = Contiguous<double>;

ConstVectorView whole_of(const Reals& values) { return {values.data(), values.size()}; }

// It is symmetric, so its layout does not matter.
ConstMatrixView square_of(const Reals& values) {
  return {values.data(), values.shape(0), values.shape(0)};
}

lasso::Penalties penalties_of(const Reals& values) {
  return {values.data(), values.ndim() == 0 ? 0 : values.shape(0)};
}

Reals lasso_costs(const Reals& S, const Reals& penalties, const Reals& T) {
  Reals costs(S.size());
  VectorView out(costs.mutable_data(), costs.size());
  lasso::write_costs(square_of(S), penalties_of(penalties), whole_of(T), out);
  return costs;
}

Reals lasso_zeros(const Reals& x, const Contiguous<int>& entries, const Reals& costs,
                  const Reals& multipliers, double least, double most) {
  Reals cleaned(x.size());
  VectorView out(cleaned.mutable_data(), cleaned.size());
  out = whole_of(x);
  lasso::set_zeros(entries.data(), whole_of(costs), whole_of(multipliers), least, most, out);
  return cleaned;
}

py::tuple lasso_estimate(const Reals& x, const Reals& W, const Reals& penalties, double fraction,
                         const Reals& T, int threads) {
  const Index order = T.size();
  Reals covariance({order, order}), precision({order, order});
  MatrixView first(covariance.mutable_data(), order, order);
  MatrixView second(precision.mutable_data(), order, order);
  {
    const py::gil_scoped_release released;
    const Team team(threads);
    lasso::write_estimate(whole_of(x), square_of(W), penalties_of(penalties), fraction, whole_of(T),
                          first, second);
    Scratch::trim();
  }
  return py::make_tuple(covariance, precision);
}

py::object lasso_trial(const Reals& S, const Reals& held_out, double alpha, const py::object& start,
                       double tol, int max_iterations, int threads, bool interruptible) {
  Options options;
  options.tol = tol;
  options.max_iterations = max_iterations;
  if (interruptible) options.interrupt = SignalPoll();
  InversePair pair;
  if (!start.is_none()) {
    const auto [X, W] = start.cast<std::pair<Reals, Reals>>();
    pair = {square_of(X), square_of(W)};
  }
  std::optional<double> loss;
  {
    const py::gil_scoped_release released;
    const Team team(threads);
    loss = lasso::held_out_loss(square_of(S), square_of(held_out), alpha, options, pair);
    Scratch::trim();
  }
  if (!loss) return py::none();
  const auto copy = [](const Matrix& M) { return Reals({M.rows(), M.cols()}, M.data()); };
  return py::make_tuple(*loss, py::make_tuple(copy(pair.X), copy(pair.W)));
}

}  // namespace

void define_lasso(py::module_& module) {
  module.def("lasso_costs", lasso_costs);
  module.def("lasso_zeros", lasso_zeros);
  module.def("lasso_estimate", lasso_estimate);
  module.def("lasso_trial", lasso_trial);
}

}  // namespace maxdet::bindings
