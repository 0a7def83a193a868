// The second-order cone u0 >= |u1|, with the barrier -log(u'J u) for J = diag(1, -I). Its map is
// `Rows` or an `ImageMap`.
#include "cones/registry.hpp"

namespace maxdet {
namespace {

// u'J u, without the cancellation of squares.
double lorentz_determinant(ConstVectorRef u) {
  const double radius = u.tail(u.size() - 1).norm();
  return (u[0] - radius) * (u[0] + radius);
}

// The roots r of det(direction - r base) = 0, the lesser first. A hyperbolic rotation takes the
// base to the cone's axis, where they are d0 -+ |d1|.
std::pair<double, double> lorentz_rates(ConstVectorRef base, ConstVectorRef direction) {
  const Index tail = base.size() - 1;
  const double root = std::sqrt(lorentz_determinant(base));
  const double along = (base[0] * direction[0] - base.tail(tail).dot(direction.tail(tail))) / root;
  const double turn = (along + direction[0]) / (base[0] + root);
  const double across = (direction.tail(tail) - turn * base.tail(tail)).norm();
  return {(along - across) / root, (along + across) / root};
}

// Nesterov and Todd's scaling Q = rho^2 (2 v v' - J), where v'J v = 1. Its root R takes s to
// lambda = R^-1 z.
class SecondOrderScaling final : public Scaling {
 public:
  explicit SecondOrderScaling(const Block& data)
      : Scaling(data),
        image_(data.stored_as<ImageMap>()),
        rows_(image_ ? image_->heads : std::get<Rows>(data.map)),
        rho_(data.constraints()) {
    for (Vector* each : {&v_, &lambda_, &ds_, &dz_}) each->resize(data.size());
  }

  // With s and z scaled to unit determinant, v is the unit vector along J s + z.
  bool update(const Vector& S, const Vector& Z) override {
    bool interior = true;
    block.for_each_constraint([&](Index i, Index start, Index size) {
      const auto s = block.part(S).segment(start, size), z = block.part(Z).segment(start, size);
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

  bool update_central(const Vector& S, double mu, Vector& Z) override {
    block.for_each_constraint([&](Index, Index start, Index size) {
      const auto s = S.segment(block.offset + start, size);
      auto z = Z.segment(block.offset + start, size);
      z = -2 * mu / lorentz_determinant(s) * s;
      z[0] = -z[0];
    });
    return update(S, Z);
  }

  // The eigenvalues of u are u0 -+ |u1|, and the central ones have the product 2 mu.
  bool update_split(const Vector& units, double mu, bool /*after_step*/, Vector& S,
                    Vector& Z) override {
    block.for_each_constraint([&](Index, Index start, Index size) {
      auto s = block.part(S).segment(start, size), z = block.part(Z).segment(start, size);
      const double unit = units[block.offset + start];
      z = s / unit - z * unit;
      const double radius = z.tail(size - 1).norm();
      const auto [s_high, z_low] = split_eigenvalue(z[0] + radius, 2 * mu);
      const auto [s_low, z_high] = split_eigenvalue(z[0] - radius, 2 * mu);
      const double half = radius > 0 ? 0.5 / radius : 0;
      s = z * (half * (s_high - s_low) * unit);
      z *= half * (z_low - z_high) / unit;
      s[0] = (s_high + s_low) / 2 * unit;
      z[0] = (z_high + z_low) / 2 / unit;
    });
    return update(S, Z);
  }

  // Solves lambda o (dz + lambda) = 2 mu e - ds o dz, where a o b = (a'b, a0 b1 + b0 a1).
  void begin_direction(double mu, bool corrected, const Vector* shift, Vector& dZ) override {
    if (!corrected) {
      ds_.setZero();
      dz_.setZero();
    }
    block.for_each_constraint([&](Index, Index start, Index size) {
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
    if (shift) apply_root(ds_ = block.part(*shift));
    dz_ -= lambda_ + ds_;
    block.part(dZ) = dz_;
    apply_root(block.part(dZ));
  }

  void add_to_direction(const Vector& /*dx*/, const Vector& change, Vector& dZ) override {
    Scratch scratch;
    VectorView u = scratch.vector(block.size());
    apply_root(u = block.part(change));
    ds_ += u;
    dz_ -= u;
    apply_root(u);
    block.part(dZ) -= u;
  }

  StepLengths step_lengths() const override {
    double primal = 0, dual = 0;
    block.for_each_constraint([&](Index, Index start, Index size) {
      const auto lambda = lambda_.segment(start, size);
      primal = std::min(primal, lorentz_rates(lambda, ds_.segment(start, size)).first);
      dual = std::min(dual, lorentz_rates(lambda, dz_.segment(start, size)).first);
    });
    return steps_at_rates(primal, dual);
  }

  void add_schur(Schur& schur) const override {
    if (image_) add_image_products(schur);
    Gram gram(schur, support);
    block.for_each_constraint([&](Index i, Index start, Index) { add_rows(i, start, gram); });
    gram.finish();
  }

  void add_constraint_schur(Index i, Index start, const Array<int>& variables,
                            Schur& schur) const override {
    Gram gram(schur, variables);
    add_rows(i, start, gram);
    gram.finish();
  }

  double schur_flops() const override {
    const Index count = block.constraints();
    const Index stored = rows_.stored() + (image_ ? count * image_->matrix.size() : 0);
    return count * gram_flops(stored / std::max<Index>(1, count), support.size());
  }

  void add_scaled(MatrixRef J, const int* position) const override {
    for (Index entry = 0; entry < block.size(); ++entry) {
      for_each_coefficient(entry, [&](int i, double value) { J(position[i], entry) += value; });
    }
    Scratch scratch;
    VectorView u = scratch.vector(block.size());
    for (const int i : support) {
      apply_root(u = J.row(position[i]));
      J.row(position[i]) = u;
    }
  }

 private:
  template <class Visit>
  void for_each_coefficient(Index entry, const Visit& visit) const {
    image_ ? image_->for_each(entry, visit) : rows_.for_each(entry, visit);
  }

  // One cone's term, less the products of an image.
  void add_rows(Index i, Index start, Gram& gram) const {
    const Index size = block.partition.size_of(i);
    const double weight = square(rho_[i]);
    for (Index entry = start; entry < start + size; ++entry) {
      for_each_coefficient(entry, [&](int j, double value) { gram.put(j, v_[entry] * value); });
    }
    gram.end_row(2 * weight);
    gram.add_row(rows_, image_ ? i : start, -weight);
    for (Index p = 1; p < size && !image_; ++p) gram.add_row(rows_, start + p, weight);
  }

  // Multiplies each cone's part by R = rho [v0, v1'; v1, I + v1 v1' / (1 + v0)].
  void apply_root(VectorRef all) const {
    block.for_each_constraint([&](Index i, Index start, Index size) {
      const double *v = &v_[start], rho = rho_[i];
      double* u = &all[start];
      const double across = simd::dot(v + 1, u + 1, size - 1);
      const double turn = u[0] + across / (1 + v[0]);
      u[0] = rho * (v[0] * u[0] + across);
      for (Index p = 1; p < size; ++p) u[p] = rho * (u[p] + turn * v[p]);
    });
  }

  // sum_i rho_i^2 |dX a_i|^2 = tr(dX M dX'), for M = sum_i rho_i^2 a_i a_i'.
  void add_image_products(Schur& schur) const {
    Scratch scratch;
    const Index width = image_->width;
    MatrixView scaled = scratch.matrix(width, image_->count()), M = scratch.matrix(width, width);
    scaled = image_->vector_columns() * rho_.asDiagonal();
    multiply(M, scaled, scaled.transpose(), kLowerResult);
    for (Index p = 0; p < image_->height; ++p) {
      const int* variable = image_->matrix.data() + p * width;
      for (Index j = 0; j < width; ++j) {
        for (Index i = j; i < width; ++i) {
          const bool is_twice = i != j && variable[i] == variable[j];
          schur.add(variable[i], variable[j], (is_twice ? 2 : 1) * M(i, j));
        }
      }
    }
  }

  const ImageMap* image_;
  const Rows& rows_;  // of all entries, or of an image's heads
  Vector rho_, v_, lambda_;
  Vector ds_, dz_;  // R dS and R^-1 dZ
};

class SecondOrderCone final : public Cone {
 public:
  Index degree(Index /*size*/) const override { return 2; }

  double log_det(ConstVectorRef u) const override {
    const double determinant = lorentz_determinant(u);
    return u[0] > 0 && determinant > 0 ? std::log(determinant) : -kInfinity;
  }

  double margin(ConstVectorRef u) const override {
    return u[0] - std::sqrt(simd::dot(u.data() + 1, u.data() + 1, u.size() - 1));
  }

  bool relative_spectrum(ConstVectorRef base, ConstVectorRef direction,
                         VectorRef rates) const override {
    std::tie(rates[0], rates[1]) = lorentz_rates(base, direction);
    return base[0] > 0;
  }

  // The sine between s and J z.
  double squared_deviation(ConstVectorRef s, ConstVectorRef z, double /*weight*/) const override {
    const Index tail = s.size() - 1;
    return squared_misalignment((s.tail(tail) / s[0] + z.tail(tail) / z[0]).norm());
  }

  // The eigenvalues are u0 -+ |u1|.
  double proximal(const Block& block, ConstVectorRef u, VectorRef out, VectorRef,
                  double) const override {
    block.for_each_constraint([&](Index, Index start, Index size) {
      const double* tail = u.data() + start + 1;
      const double head = u[start], radius = std::sqrt(simd::dot(tail, tail, size - 1));
      const double high = std::max(0.0, head + radius), low = std::max(0.0, head - radius);
      const double factor = head >= radius ? 1 : high > 0 ? high / (2 * radius) : 0;
      out[start] = (high + low) / 2;
      simd::copy_multiple(out.data() + start + 1, factor, tail, size - 1);
    });
    return 0;
  }

  std::unique_ptr<Scaling> make_scaling(const Block& block, ScalingChoice) const override {
    return std::make_unique<SecondOrderScaling>(block);
  }
};

}  // namespace

const Cone& second_order_cone() {
  static const SecondOrderCone cone;
  return cone;
}

}  // namespace maxdet
