#include "cones/semidefinite/scalings.hpp"

namespace maxdet {

SemidefiniteScaling::SemidefiniteScaling(const Block& data)
    : Scaling(data),
      map(std::get<MatrixMap>(data.map)),
      dense_(map),
      sparse_(map.entries, map.order),
      low_rank_(map) {}

void SemidefiniteScaling::add_schur(Schur& schur) const {
  const Metric own = metric();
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
  const Metric own = metric();
  dense_.add_scaled(own, J, position);
  sparse_.add_scaled(*own.R, J, position);
  low_rank_.add_scaled(own, J, position);
}

}  // namespace maxdet
