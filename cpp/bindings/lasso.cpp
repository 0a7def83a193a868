#include "bindings/lasso.hpp"

#include <pybind11/numpy.h>

#include "estimation/lasso.hpp"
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

}  // namespace

void define_lasso(py::module_& module) {
  module.def("lasso_costs", lasso_costs);
  module.def("lasso_zeros", lasso_zeros);
  module.def("lasso_estimate", lasso_estimate);
}

}  // namespace maxdet::bindings
