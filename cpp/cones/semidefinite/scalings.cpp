#include "cones/semidefinite/scalings.hpp"

namespace maxdet {

SemidefiniteScaling::SemidefiniteScaling(const Block& data)
    : Scaling(data),
      map(std::get<MatrixMap>(data.map)),
      dense_(map),
      sparse_(map.entries, map.inner_order()),
      low_rank_(map) {
  if (map.frame.empty()) return;
  framed_R_.resize(map.order, map.inner_order());
  framed_P_.resize(map.inner_order(), map.inner_order());
}

// tr(L B L' P L C L' P) = tr(B P' C P') for P' = L'P L.
Metric SemidefiniteScaling::inner_metric() const {
  const Metric own = metric();
  if (map.frame.empty()) return own;
  multiply(framed_R_, *own.R, map.frame_columns(), own.shape_of_R);
  multiply(framed_P_, framed_R_.transpose(), framed_R_, kLowerResult);
  mirror(framed_P_);
  return {framed_P_, framed_P_, &framed_R_};
}

void SemidefiniteScaling::add_schur(Schur& schur) const {
  const Metric own = inner_metric();
  dense_.add_schur(own, schur);
  sparse_.add_schur(own, schur);
  low_rank_.add_schur(own, schur);
  sparse_.add_cross_terms(own, map, schur);
  low_rank_.add_cross_terms(own, sparse_, schur);
}

double SemidefiniteScaling::schur_flops() const {
  return dense_.flops() + sparse_.flops() + low_rank_.flops();
}

void SemidefiniteScaling::add_scaled(MatrixRef J, const int* position) const {
  const Metric own = inner_metric();
  dense_.add_scaled(own, J, position);
  sparse_.add_scaled(*own.R, J, position);
  low_rank_.add_scaled(own, J, position);
}

}  // namespace maxdet
