// The cone u >= 0: linear inequalities in F, or a sum of logarithms in G. Its map is `Rows`.
#include "cones/registry.hpp"

namespace maxdet {
namespace {

// Q multiplies by z / s.
class NonnegativeScaling final : public Scaling {
 public:
  explicit NonnegativeScaling(const Block& data) : Scaling(data), rows_(std::get<Rows>(data.map)) {
    for (Eigen::ArrayXd* each : {&inverse_s_, &z_, &ratios_, &ds_, &dz_}) each->resize(rows_.count);
  }

  bool update(const Vector& S, const Vector& Z) override {
    inverse_s_ = block.part(S).array().inverse();
    z_ = block.part(Z);
    is_split_ = false;
    ratios_ = z_ * inverse_s_;
    return (inverse_s_ > 0 && z_ > 0 && ratios_ < kInfinity).all();
  }

  bool update_central(const Vector& S, double mu, Vector& Z) override {
    for (Index i = 0; i < rows_.count; ++i) {
      Z[block.offset + i] = central_target(mu, i) / S[block.offset + i];
    }
    return update(S, Z);
  }

  bool update_split(const Vector& units, double mu, bool /*after_step*/, Vector& S,
                    Vector& Z) override {
    for (Index i = 0, at = block.offset; i < rows_.count; ++i, ++at) {
      const double unit = units[at];
      const auto [s, z] = split_eigenvalue(S[at] / unit - Z[at] * unit, central_target(mu, i));
      S[at] = s * unit;
      Z[at] = z / unit;
    }
    const bool interior = update(S, Z);
    is_split_ = true;
    return interior;
  }

  void begin_direction(double mu, bool corrected, const Vector* shift, Vector& dZ) override {
    if (block.in_G()) {
      dz_ = view(block.weights).array().max(mu) * inverse_s_ - z_;
    } else if (corrected && !is_split_) {
      dz_ = (mu - ds_ * dz_) * inverse_s_ - z_;
    } else {
      dz_ = mu * inverse_s_ - z_;
    }
    ds_.setZero();
    if (shift) return add_to_direction({}, *shift, dZ);
    block.part(dZ) = dz_;
  }

  void add_to_direction(const Vector& /*dx*/, const Vector& change, Vector& dZ) override {
    ds_ += block.part(change).array();
    dz_ -= ratios_ * block.part(change).array();
    block.part(dZ) = dz_;
  }

  StepLengths step_lengths() const override {
    if (rows_.count == 0) return {kFarStep, kFarStep};
    return steps_at_rates((ds_ * inverse_s_).minCoeff(), (dz_ / z_).minCoeff());
  }

  void add_schur(Schur& schur) const override {
    Gram gram(schur, support);
    for (Index row = 0; row < rows_.count; ++row) gram.add_row(rows_, row, ratios_[row]);
    gram.finish();
  }

  double schur_flops() const override {
    double flops = 0;
    for (Index row = 0; row < rows_.count; ++row) {
      flops += gram_flops(rows_.nonzeros(row), support.size());
    }
    return flops;
  }

  void add_scaled(MatrixRef J, const int* position) const override {
    for (Index row = 0; row < rows_.count; ++row) {
      const double root = std::sqrt(ratios_[row]);
      rows_.for_each(row, [&](int i, double value) { J(position[i], row) += root * value; });
    }
  }

  const Eigen::ArrayXd* as_diagonal() const override { return &ratios_; }

 private:
  const Rows& rows_;
  Eigen::ArrayXd inverse_s_, z_, ratios_, ds_, dz_;
  bool is_split_ =
      false;  // then ds dz is nothing, or else a change of sides that no series follows
};

class NonnegativeCone final : public Cone {
 public:
  Index degree(Index /*size*/) const override { return 1; }

  double log_det(ConstVectorRef u) const override { return u[0] > 0 ? std::log(u[0]) : -kInfinity; }

  double margin(ConstVectorRef u) const override { return u[0]; }

  bool relative_spectrum(ConstVectorRef base, ConstVectorRef direction,
                         VectorRef rates) const override {
    rates[0] = direction[0] / base[0];
    return base[0] > 0;
  }

  double squared_deviation(ConstVectorRef s, ConstVectorRef z, double weight) const override {
    return weight > 0 ? square(s[0] * z[0] / weight - 1) : 0;
  }

  double proximal(const Block& block, ConstVectorRef u, VectorRef out, VectorRef,
                  double) const override {
    out = u.cwiseMax(0);
    if (!block.in_G()) return 0;
    for (Index i = 0; i < u.size(); ++i) {
      const double weight = block.weights[i];
      out[i] = proximal_eigenvalue(u[i], std::sqrt(square(u[i]) + 4 * weight), weight);
    }
    return view(block.weights).dot(out.array().log().matrix());
  }

  std::unique_ptr<Scaling> make_scaling(const Block& block, ScalingChoice) const override {
    return std::make_unique<NonnegativeScaling>(block);
  }
};

}  // namespace

const Cone& nonnegative_cone() {
  static const NonnegativeCone cone;
  return cone;
}

}  // namespace maxdet
