#include "blocks/diagonal.hpp"

#include <cmath>

namespace maxdet {

DiagonalBlock::DiagonalBlock(const BlockData& block)
    : Block(block), inverse_s_(block.order), z_(block.order), ds_(block.order), dz_(block.order) {}

bool DiagonalBlock::scale(const Vector& S, const Vector& Z) {
  inverse_s_ = data.part(S).array().inverse();
  z_ = data.part(Z);
  return (inverse_s_ > 0 && z_ > 0 && z_ * inverse_s_ < kInfinity).all();
}

bool DiagonalBlock::scale_central(const Vector& S, double mu, Vector& Z) {
  for (Index i = 0; i < data.order; ++i) {
    Z[data.offset + i] = central_target(mu, i) / S[data.offset + i];
  }
  return scale(S, Z);
}

void DiagonalBlock::aim(double mu, bool corrected, const Vector* shift, Vector& dZ) {
  if (data.in_G()) {
    dz_ = view(data.weights).array().max(mu) * inverse_s_ - z_;
  } else if (corrected) {
    dz_ = (mu - ds_ * dz_) * inverse_s_ - z_;
  } else {
    dz_ = mu * inverse_s_ - z_;
  }
  ds_.setZero();
  data.part(dZ) = dz_;
  if (shift) move({}, *shift, dZ);
}

void DiagonalBlock::move(const Vector& /*dx*/, const Vector& change, Vector& dZ) {
  ds_ += data.part(change).array();
  dz_ -= z_ * inverse_s_ * data.part(change).array();
  data.part(dZ) = dz_;
}

Rates DiagonalBlock::rates() const {
  if (data.order == 0) return {0, 0};
  return {(ds_ * inverse_s_).minCoeff(), (dz_ / z_).minCoeff()};
}

void DiagonalBlock::add_schur(Schur& schur) const {
  Gram gram(schur, support);
  for (Index row = 0; row < data.order; ++row) gram.add_row(data.rows, row, ratio(row));
  gram.finish();
}

double DiagonalBlock::schur_flops() const {
  double flops = 0;
  for (Index row = 0; row < data.order; ++row) {
    flops += gram_flops(data.rows.nonzeros(row), support.size());
  }
  return flops;
}

void DiagonalBlock::add_scaled(MatrixRef J, const int* position) const {
  for (Index row = 0; row < data.order; ++row) {
    const double root = std::sqrt(ratio(row));
    data.rows.for_each(row, [&](int i, double value) { J(position[i], row) += root * value; });
  }
}

}  // namespace maxdet
