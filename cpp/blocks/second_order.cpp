#include "blocks/second_order.hpp"

#include <cmath>

#include "linalg/packets.hpp"
#include "problem/cones.hpp"

namespace maxdet {

SecondOrderBlock::SecondOrderBlock(const BlockData& block)
    : Block(block),
      rho_(block.constraints()),
      v_(block.size()),
      lambda_(block.size()),
      ds_(block.size()),
      dz_(block.size()) {}

// R = rho [v0, v1'; v1, I + v1 v1' / (1 + v0)].
void SecondOrderBlock::apply_root(VectorRef all) const {
  data.for_each_constraint([&](Index i, Index start, Index size) {
    const double *v = &v_[start], rho = rho_[i];
    double* u = &all[start];
    const double across = simd::dot(v + 1, u + 1, size - 1);
    const double turn = u[0] + across / (1 + v[0]);
    u[0] = rho * (v[0] * u[0] + across);
    for (Index p = 1; p < size; ++p) u[p] = rho * (u[p] + turn * v[p]);
  });
}

// With s and z scaled to unit determinant, v is the unit vector along J s + z.
bool SecondOrderBlock::scale(const Vector& S, const Vector& Z) {
  bool interior = true;
  data.for_each_constraint([&](Index i, Index start, Index size) {
    const auto s = S.segment(data.offset + start, size), z = Z.segment(data.offset + start, size);
    const double s_root = std::sqrt(lorentz_determinant(s));
    const double z_root = std::sqrt(lorentz_determinant(z));
    interior = interior && s[0] > 0 && z[0] > 0 && s_root > 0 && z_root > 0;
    rho_[i] = std::sqrt(z_root / s_root);
    const double gamma = std::sqrt((1 + s.dot(z) / (s_root * z_root)) / 2);
    const double s0 = s[0] / s_root, z0 = z[0] / z_root, root = std::sqrt(s_root * z_root);
    v_.segment(start, size) = z * (0.5 / (gamma * z_root)) - s * (0.5 / (gamma * s_root));
    v_[start] = (s0 + z0) / (2 * gamma);
    const double mix = root / (s0 + z0 + 2 * gamma);
    lambda_.segment(start, size) =
        s * (mix * (gamma + z0) / s_root) + z * (mix * (gamma + s0) / z_root);
    lambda_[start] = root * gamma;
  });
  return interior && lambda_.allFinite();
}

bool SecondOrderBlock::scale_central(const Vector& S, double mu, Vector& Z) {
  data.for_each_constraint([&](Index, Index start, Index size) {
    const auto s = S.segment(data.offset + start, size);
    auto z = Z.segment(data.offset + start, size);
    z = -2 * mu / lorentz_determinant(s) * s;
    z[0] = -z[0];
  });
  return scale(S, Z);
}

// Solves lambda o (dz + lambda) = 2 mu e - ds o dz, where a o b = (a'b, a0 b1 + b0 a1).
void SecondOrderBlock::aim(double mu, bool corrected, const Vector* shift, Vector& dZ) {
  if (!corrected) {
    ds_.setZero();
    dz_.setZero();
  }
  data.for_each_constraint([&](Index, Index start, Index size) {
    const double *lambda = &lambda_[start], *ds = &ds_[start];
    double* dz = &dz_[start];
    const double head = 2 * mu - simd::dot(ds, dz, size);
    for (Index p = 1; p < size; ++p) dz[p] = -(ds[0] * dz[p] + dz[0] * ds[p]);
    dz[0] = (lambda[0] * head - simd::dot(lambda + 1, dz + 1, size - 1)) /
            lorentz_determinant(lambda_.segment(start, size));
    const double reciprocal = 1 / lambda[0];
    for (Index p = 1; p < size; ++p) dz[p] = (dz[p] - dz[0] * lambda[p]) * reciprocal;
  });
  ds_.setZero();
  if (shift) apply_root(ds_ = data.part(*shift));
  dz_ -= lambda_ + ds_;
  data.part(dZ) = dz_;
  apply_root(data.part(dZ));
}

void SecondOrderBlock::move(const Vector& /*dx*/, const Vector& change, Vector& dZ) {
  Scratch scratch;
  VectorView u = scratch.vector(data.size());
  apply_root(u = data.part(change));
  ds_ += u;
  dz_ -= u;
  apply_root(u);
  data.part(dZ) -= u;
}

Rates SecondOrderBlock::rates() const {
  Rates least{0, 0};
  data.for_each_constraint([&](Index, Index start, Index size) {
    const auto lambda = lambda_.segment(start, size);
    least.primal = std::min(least.primal, lorentz_rates(lambda, ds_.segment(start, size)).first);
    least.dual = std::min(least.dual, lorentz_rates(lambda, dz_.segment(start, size)).first);
  });
  return least;
}

void SecondOrderBlock::add_schur(Schur& schur) const {
  const bool is_image = data.kind == Kind::kImageNorms;
  if (is_image) add_image_products(schur);
  Gram gram(schur, support);
  data.for_each_constraint([&](Index i, Index start, Index size) {
    const double weight = square(rho_[i]);
    for (Index entry = start; entry < start + size; ++entry) {
      data.for_each_coefficient(entry,
                                [&](int j, double value) { gram.put(j, v_[entry] * value); });
    }
    gram.end_row(2 * weight);
    gram.add_row(data.rows, is_image ? i : start, -weight);
    for (Index p = 1; p < size && !is_image; ++p) gram.add_row(data.rows, start + p, weight);
  });
  gram.finish();
}

// sum_i rho_i^2 |dX a_i|^2 = tr(dX M dX'), for M = sum_i rho_i^2 a_i a_i'.
void SecondOrderBlock::add_image_products(Schur& schur) const {
  Scratch scratch;
  const Index width = data.vector_length();
  MatrixView scaled = scratch.matrix(width, data.order), M = scratch.matrix(width, width);
  scaled = data.vector_columns() * rho_.asDiagonal();
  multiply(M, scaled, scaled.transpose(), kLowerResult);
  for (Index p = 0; p < data.image_height(); ++p) {
    const int* variable = data.indices.data() + p * width;
    for (Index j = 0; j < width; ++j) {
      for (Index i = j; i < width; ++i) {
        schur.add(variable[i], variable[j],
                  (i != j && variable[i] == variable[j] ? 2 : 1) * M(i, j));
      }
    }
  }
}

double SecondOrderBlock::schur_flops() const {
  const Index each = (data.rows.stored() +
                      data.order * (data.kind == Kind::kImageNorms ? data.indices.size() : 0)) /
                     std::max<Index>(1, data.constraints());
  return data.constraints() * gram_flops(each, support.size());
}

void SecondOrderBlock::add_scaled(MatrixRef J, const int* position) const {
  for (Index entry = 0; entry < data.size(); ++entry) {
    data.for_each_coefficient(entry, [&](int i, double value) { J(position[i], entry) += value; });
  }
  Scratch scratch;
  VectorView u = scratch.vector(data.size());
  for (const int i : support) {
    apply_root(u = J.row(position[i]));
    J.row(position[i]) = u;
  }
}

}  // namespace maxdet
