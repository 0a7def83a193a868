// The closure of the (r, v, X) with v > 0, X > 0 and r + v log det(X / v) > 0. The barrier is minus
// the logarithms of all three. At order one it is the exponential cone. The folder beside this file
// has the scalings.
#include "cones/log_det/scalings.hpp"
#include "cones/registry.hpp"
#include "linalg/spectrum.hpp"

namespace maxdet {
namespace {

// A margin is found to a ten-thousandth, by halving the range of its logarithm.
constexpr double kLeastMargin = 1e-30;
constexpr int kMarginBisections = 20;
// So much of a diagonal entry's terms may be round-off, whose logarithm would prove nothing.
constexpr double kDoubt = 1e-13;
// Further than this from X Z = lambda v I, a constraint does not bind.
constexpr double kNearlyCentral = 1e-3;

const Cone& matrices() { return semidefinite_cone(); }

Index order_within(Index size) { return matrices().degree(size - kBorder); }

template <class Flat>
auto matrix_part(Flat&& u) {
  return u.tail(u.size() - kBorder);
}

// Not positive outside the interior.
double slack_of(ConstVectorRef u) { return u[1] > 0 ? u[0] + u[1] * log_det_ratio(u) : -kInfinity; }

class LogDetCone final : public Cone {
 public:
  Index degree(Index size) const override { return kBorder + order_within(size); }
  Index dimension(Index size) const override { return kBorder + triangle(order_within(size)); }
  Index twin(Index size, Index place) const override {
    return place < kBorder ? place : kBorder + matrices().twin(size - kBorder, place - kBorder);
  }

  double log_det(ConstVectorRef u) const override {
    const double slack = slack_of(u);
    return slack > 0 ? std::log(slack * u[1]) + matrices().log_det(matrix_part(u)) : -kInfinity;
  }

  // The most of (1, 1, I) that can be taken away.
  double margin(ConstVectorRef u) const override {
    const Index order = order_within(u.size());
    Scratch scratch;
    MatrixView X = scratch.matrix(order, order);
    VectorView spectrum = scratch.vector(order);
    std::copy_n(u.data() + kBorder, X.size(), X.data());
    if (!u.allFinite() || !eigenvalues(X, spectrum)) return kNaN;
    const auto is_inside = [&](double shift) {
      const double v = u[1] - shift;
      return v > 0 && u[0] - shift + v * ((spectrum.array() - shift) / v).log().sum() > 0;
    };
    const bool inside = is_inside(0);
    double high = 4 * order * (largest(u.head(kBorder)) + largest(spectrum));
    double low = kLeastMargin * high;
    if (high == 0 || is_inside(inside ? low : -low) != inside) return 0;
    for (int round = 0; round < kMarginBisections; ++round) {
      const double middle = std::sqrt(low) * std::sqrt(high);
      (is_inside(inside ? middle : -middle) == inside ? low : high) = middle;
    }
    return inside ? low : -high;
  }

  double violation(ConstVectorRef u) const override {
    const double slack = slack_of(u);
    if (!u.allFinite()) return kInfinity;
    return slack >= 0 ? 0 : std::min(-slack, Cone::violation(u));
  }

  bool has_cheap_violation() const override { return false; }

  // A small X beside a smaller v is not near the face v = 0: its logarithm outgrows any r.
  double relative_violation(ConstVectorRef u, ConstVectorRef sizes) const override {
    const auto relative = [&](Index at) { return sizes[at] > 0 ? u[at] / sizes[at] : 0; };
    const double off_face =
        std::max({-relative(0), std::abs(relative(1)),
                  matrices().relative_violation(matrix_part(u), matrix_part(sizes))});
    const Index order = order_within(u.size());
    Scratch scratch;
    VectorView least = scratch.vector(u.size());
    least = u;
    for (Index at = kBorder; at < u.size(); at += order + 1) least[at] -= kDoubt * sizes[at];
    const double shortfall = -slack_of(least) / (sizes[0] + order * sizes[1]);
    return std::max(0.0, std::min(off_face, shortfall));
  }

  // Where the constraint binds, X Z = lambda v I as in G.
  double squared_deviation(ConstVectorRef s, ConstVectorRef z, double /*weight*/) const override {
    const double own = matrices().squared_deviation(matrix_part(s), matrix_part(z), weight(s, z));
    return own < square(kNearlyCentral) ? own : 0;
  }

  double weight(ConstVectorRef s, ConstVectorRef z) const override { return s[1] * z[0]; }

  bool is_symmetric() const override { return false; }

  void reflect(VectorRef z) const override {
    std::swap(z[0], z[1]);
    z[0] += order_within(z.size()) * z[1];
  }

  // Other units for X add a multiple of v to r.
  void complete_identity(VectorRef identity, VectorRef dual) const override {
    const double ratio = log_det_ratio(identity);
    identity[0] -= identity[1] * ratio;
    dual[1] += dual[0] * ratio;
  }

  void enlarge(VectorRef u, ConstVectorRef terms) const override {
    const double unit = largest(matrix_part(terms));
    if (!(unit > 0 && unit < 1)) return;
    u[0] += u[1] * order_within(u.size()) * std::log(unit);
    matrix_part(u) /= unit;
  }

  Index border() const override { return kBorder; }
  Index rows(Index size) const override { return degree(size); }

  void spread(ConstVectorRef of_rows, VectorRef out) const override {
    out.head(kBorder) = of_rows.head(kBorder);
    matrices().spread(matrix_part(of_rows), matrix_part(out));
  }

  void envelope(ConstVectorRef u, VectorRef out) const override {
    out.head(kBorder) = u.head(kBorder).cwiseAbs();
    matrices().envelope(matrix_part(u), matrix_part(out));
  }

  // Those whose v is a positive constant.
  void mark_definite(const Block& block, VectorRef marks) const override {
    const auto* both = block.stored_as<BorderedMap>();
    const Rows& rows = both ? both->border : std::get<Rows>(block.map);
    marks.setZero();
    block.for_each_constraint([&](Index, Index start, Index size) {
      if (rows.nonzeros(start + 1) > 0 || block.constant[start + 1] <= 0) return;
      matrix_part(marks.segment(start, size)).setOnes();
    });
  }

  std::unique_ptr<Scaling> make_scaling(const Block& block, ScalingChoice) const override {
    return block.stored_as<Rows>() ? exponential_scaling(block) : bordered_scaling(block);
  }

  double flops(const Block& block) const override {
    return block.stored_as<Rows>() ? 4 * Cone::flops(block) : 8 * cube(block.degree + 6);
  }
};

}  // namespace

const Cone& log_det_cone() {
  static const LogDetCone cone;
  return cone;
}

}  // namespace maxdet
