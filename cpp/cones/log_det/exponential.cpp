#include "cones/log_det/scalings.hpp"

namespace maxdet {
namespace {

class ExponentialScaling final : public Scaling {
 public:
  explicit ExponentialScaling(const Block& data)
      : Scaling(data), rows_(std::get<Rows>(data.map)), cones_(data.constraints()) {}

  bool update(const Vector& S, const Vector& Z) override {
    bool interior = true;
    for_each([&](One& one, Index at) {
      one.x = S[at + kBorder];
      one.z = Z[at + kBorder];
      const double l = std::sqrt(one.x * one.z);
      interior = interior && one.border.update(S.segment(at, kSize), Z.segment(at, kSize),
                                               ConstVectorView(&l, 1));
    });
    return interior;
  }

  bool update_central(const Vector& S, double mu, Vector& Z) override {
    bool interior = true;
    for_each([&](One&, Index at) {
      interior = interior && write_central_dual(S.segment(at, kSize), mu, Z.segment(at, kSize));
    });
    return interior && update(S, Z);
  }

  void begin_direction(double mu, bool corrected, const Vector* shift, Vector& dZ) override {
    for_each([&](One& one, Index at) {
      const double of_x = one.dx / one.x, of_z = one.dz / one.z;
      const double target =
          one.border.begin(mu, corrected, {of_x, square(of_x)}, {of_z, square(of_z)});
      one.dz = (corrected ? target - one.dx * one.dz : target) / one.x - one.z;
      one.dx = 0;
      if (!shift) one.write(&dZ[at]);
    });
    if (shift) add_to_direction({}, *shift, dZ);
  }

  void add_to_direction(const Vector& /*dx*/, const Vector& change, Vector& dZ) override {
    for_each([&](One& one, Index at) {
      const double dx = change[at + kBorder];
      one.dx += dx;
      one.dz += (one.border.add(change[at], change[at + 1], dx / one.x) - one.z * dx) / one.x;
      one.write(&dZ[at]);
    });
  }

  StepLengths step_lengths() const override {
    double primal = 0, dual = 0;
    for (const One& one : cones_) {
      primal = std::min({primal, one.border.primal_rate(), one.dx / one.x});
      dual = std::min({dual, one.border.dual_rate(), one.dz / one.z});
    }
    return steps_at_rates(primal, dual);
  }

  void bend(const StepLengths& steps, const Negligible& units, Vector& S,
            Vector& Z) const override {
    for (Index i = 0, at = block.offset; i < length(cones_); ++i, at += kSize) {
      cones_[i].border.bend(steps, units, at, S.segment(at, kSize), Z.segment(at, kSize));
    }
  }

  void add_schur(Schur& schur) const override {
    Gram gram(schur, support);
    for (Index i = 0; i < length(cones_); ++i) add_rows(i, gram);
    gram.finish();
  }

  void add_constraint_schur(Index i, Index, const Array<int>& variables,
                            Schur& schur) const override {
    Gram gram(schur, variables);
    add_rows(i, gram);
    gram.finish();
  }

  double schur_flops() const override {
    const Index count = length(cones_);
    return 2 * count * gram_flops(rows_.stored() / std::max<Index>(1, count), support.size());
  }

  void add_scaled(MatrixRef J, const int* position) const override {
    for (Index i = 0; i < length(cones_); ++i) {
      for (Index k = 0; k < kSize; ++k) {
        for_each_scaled(i, k, [&](int j, double value) { J(position[j], kSize * i + k) += value; });
      }
    }
  }

 private:
  static constexpr Index kSize = kBorder + 1;

  struct One {
    Border border;
    double x = 0, z = 0, dx = 0, dz = 0;

    void write(double* direction) const {
      border.write(dz / z, direction);
      direction[kBorder] = dz;
    }

    // Q = root' root.
    Eigen::RowVector3d root(Index k) const {
      using Row = Eigen::RowVector3d;
      if (k == 0) return std::sqrt(border.of_phi) * Row(1, border.slope, border.v / x);
      if (k == 1) return {0, std::sqrt(border.of_v), 0};
      return std::sqrt(border.harmonic) * Row(0, -border.lambda, z);
    }
  };

  // Calls visit(cone, its place in a flat vector).
  template <class Visit>
  void for_each(const Visit& visit) {
    for (Index i = 0; i < length(cones_); ++i) visit(cones_[i], block.offset + kSize * i);
  }

  // Row k of one cone's root, on the coefficients.
  template <class Visit>
  void for_each_scaled(Index i, Index k, const Visit& visit) const {
    const Eigen::RowVector3d root = cones_[i].root(k);
    for (Index p = 0; p < kSize; ++p) {
      if (root[p] == 0) continue;
      rows_.for_each(kSize * i + p, [&](int j, double value) { visit(j, root[p] * value); });
    }
  }

  void add_rows(Index i, Gram& gram) const {
    for (Index k = 0; k < kSize; ++k) {
      for_each_scaled(i, k, [&](int j, double value) { gram.put(j, value); });
      gram.end_row(1);
    }
  }

  const Rows& rows_;
  std::vector<One> cones_;
};

}  // namespace

std::unique_ptr<Scaling> exponential_scaling(const Block& block) {
  return std::make_unique<ExponentialScaling>(block);
}

}  // namespace maxdet
