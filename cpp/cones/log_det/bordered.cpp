#include "cones/log_det/scalings.hpp"
#include "cones/registry.hpp"
#include "cones/semidefinite/scalings.hpp"
#include "linalg/cholesky.hpp"

namespace maxdet {
namespace {

Block matrix_of(const Block& bordered) {
  Block matrix =
      matrix_block(bordered.constant.from(kBorder), std::get<BorderedMap>(bordered.map).matrix);
  matrix.offset = bordered.offset + kBorder;
  return matrix;
}

class BorderedScaling final : public Scaling {
 public:
  explicit BorderedScaling(const Block& data)
      : Scaling(data),
        rows_(std::get<BorderedMap>(data.map).border),
        matrix_(matrix_of(data)),
        scaling_(matrix_),
        inverse_(matrix_.degree, matrix_.degree) {}

  bool update(const Vector& S, const Vector& Z) override {
    if (!scaling_.update(S, Z)) return false;
    const Vector& l = scaling_.lambda();
    Scratch scratch;
    MatrixView half = scratch.matrix(l.size(), l.size());
    half.noalias() = l.cwiseSqrt().cwiseInverse().asDiagonal() * *scaling_.metric().R;
    multiply(inverse_, half.transpose(), half, kLowerResult);
    mirror(inverse_);
    return border_.update(block.part(S), block.part(Z), l);
  }

  bool update_central(const Vector& S, double mu, Vector& Z) override {
    return write_central_dual(block.part(S), mu, block.part(Z)) && update(S, Z);
  }

  void begin_direction(double mu, bool corrected, const Vector* shift, Vector& dZ) override {
    const double target = corrected ? border_.begin(mu, true, moments(scaling_.scaled_dS()),
                                                    moments(scaling_.scaled_dZ()))
                                    : border_.begin(mu, false, {}, {});
    scaling_.begin_towards(target, corrected, shift, dZ);
    if (shift) return add_to_border(*shift, trace(scaling_.scaled_dS()), dZ);
    border_.write(trace(scaling_.scaled_dZ()), &dZ[block.offset]);
  }

  void add_to_direction(const Vector& dx, const Vector& change, Vector& dZ) override {
    scaling_.add_to_direction(dx, change, dZ);
    add_to_border(change, inner(matrix_.part(change), flat_inverse()), dZ);
  }

  StepLengths step_lengths() const override {
    const StepLengths own = steps_at_rates(border_.primal_rate(), border_.dual_rate());
    const StepLengths other = scaling_.step_lengths();
    return {std::min(own.primal, other.primal), std::min(own.dual, other.dual)};
  }

  void bend(const StepLengths& steps, const Negligible& units, Vector& S,
            Vector& Z) const override {
    border_.bend(steps, units, block.offset, block.part(S), block.part(Z));
  }

  // The cross terms of X and v are a difference of two squares.
  void add_schur(Schur& schur) const override {
    scaling_.add_schur(schur);
    Scratch scratch;
    const VectorView traces = coefficient_traces(scratch);
    Gram gram(schur, support);
    const auto add_row = [&](double of_r, double of_v, double of_traces, double weight) {
      for_each_term(traces, {of_r, of_v, of_traces},
                    [&](int i, double term) { gram.put(i, term); });
      gram.end_row(weight);
    };
    add_row(1, border_.slope, border_.v, border_.of_phi);
    if (rows_.nonzeros(1) > 0) {
      const double corner = border_.of_v + square(border_.lambda) * border_.harmonic;
      add_row(0, 1, -border_.lambda / corner, corner);
      add_row(0, 0, border_.lambda / corner, -corner);
    }
    gram.finish();
  }

  double schur_flops() const override {
    return scaling_.schur_flops() + matrix_.map_flops() + square(support.size());
  }

  void add_scaled(MatrixRef J, const int* position) const override {
    scaling_.add_scaled(J.rightCols(matrix_.dimension), position);
    Scratch scratch;
    const VectorView traces = coefficient_traces(scratch);
    const double root = std::sqrt(border_.of_phi);
    for_each_term(traces, {1, border_.slope, border_.v},
                  [&](int i, double term) { J(position[i], 0) += root * term; });
    rows_.for_each(1, [&](int i, double value) {
      J(position[i], 1) += std::sqrt(border_.of_v) * value;
      for (Index p = 0; p < matrix_.degree; ++p) {
        J(position[i], kBorder + triangle(p) + p) -= border_.lambda * value / scaling_.lambda()[p];
      }
    });
  }

  // Where v is a constant.
  std::optional<Metric> as_metric() const override {
    return rows_.nonzeros(1) == 0 ? scaling_.as_metric() : std::nullopt;
  }
  std::optional<RankOne> rank_one_beside_metric() const override {
    return RankOne{matrix_, rows_, inverse_, border_.v, border_.of_phi};
  }

 private:
  ConstVectorView flat_inverse() const { return {inverse_.data(), inverse_.size()}; }

  // Of a direction in the scaled frame, relative to diag(l).
  double trace(const Matrix& scaled) const {
    return scaled.diagonal().cwiseQuotient(scaling_.lambda()).sum();
  }
  Moments moments(const Matrix& scaled) const {
    const Vector& l = scaling_.lambda();
    Moments own{trace(scaled), 0};
    for (Index j = 0; j < l.size(); ++j) {
      own.squares += scaled.col(j).cwiseAbs2().cwiseQuotient(l).sum() / l[j];
    }
    return own;
  }

  void add_to_border(const Vector& change, double of_X, Vector& dZ) {
    const double rise = border_.add(change[block.offset], change[block.offset + 1], of_X);
    scaling_.raise_target(rise);
    matrix_.part(dZ) += rise * flat_inverse();
    border_.write(trace(scaling_.scaled_dZ()), &dZ[block.offset]);
  }

  // tr(X^-1 B_i). Only the entries of the support are written.
  VectorView coefficient_traces(Scratch& scratch) const {
    VectorView traces = scratch.vector(variables_);
    for (const int i : support) traces[i] = 0;
    matrix_.add_adjoint(flat_inverse(), traces);
    return traces;
  }

  // Calls visit(variable, term) for a combination of dr, dv and tr(X^-1 dX).
  template <class Visit>
  void for_each_term(const VectorView& traces, const Eigen::Vector3d& factors,
                     const Visit& visit) const {
    for (Index row = 0; row < kBorder; ++row) {
      rows_.for_each(row, [&](int i, double value) { visit(i, factors[row] * value); });
    }
    for (const int i : scaling_.support) visit(i, factors[kBorder] * traces[i]);
  }

  const Rows& rows_;
  const Index variables_ = support.empty() ? 0 : support[support.size() - 1] + 1;
  const Block matrix_;
  NesterovToddScaling scaling_;
  Border border_;
  Matrix inverse_;  // of X
};

}  // namespace

bool write_central_dual(ConstVectorRef s, double mu, VectorRef z) {
  const Index order = semidefinite_cone().degree(s.size() - kBorder);
  const double ratio = log_det_ratio(s), phi = s[0] + s[1] * ratio;
  if (!(s[1] > 0 && phi > 0)) return false;
  z[0] = mu / phi;
  z[1] = z[0] * (ratio - order) + mu / s[1];
  Scratch scratch;
  MatrixView L = scratch.matrix(order, order), Z(z.data() + kBorder, order, order);
  cholesky(L = ConstMatrixView(s.data() + kBorder, order, order));
  invert_lower(L);
  inverse_from(L, Z);
  Z *= z[0] * s[1] + mu;
  return true;
}

std::unique_ptr<Scaling> bordered_scaling(const Block& block) {
  return std::make_unique<BorderedScaling>(block);
}

}  // namespace maxdet
