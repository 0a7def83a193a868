#include "blocks/semidefinite.hpp"

namespace maxdet {

SemidefiniteBlock::SemidefiniteBlock(const BlockData& block)
    : Block(block), dense_(block), sparse_(block.entries, block.order), low_rank_(block) {}

void SemidefiniteBlock::add_schur(Schur& schur) const {
  const Metric scaling = metric();
  dense_.add_schur(scaling, schur);
  sparse_.add_schur(scaling, schur);
  low_rank_.add_schur(scaling, schur);
  sparse_.add_cross_terms(scaling, data, schur);
  low_rank_.add_cross_terms(scaling, sparse_, schur);
}

double SemidefiniteBlock::schur_flops() const {
  return dense_.flops() + sparse_.flops() + low_rank_.flops();
}

void SemidefiniteBlock::add_scaled(MatrixRef J, const int* position) const {
  const Metric scaling = metric();
  dense_.add_scaled(scaling, J, position);
  sparse_.add_scaled(*scaling.R, J, position);
  low_rank_.add_scaled(scaling, J, position);
}

}  // namespace maxdet
