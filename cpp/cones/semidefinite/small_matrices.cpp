// The formulas are those of nesterov_todd.cpp, on a group of matrices that fills a register.
#include "cones/semidefinite/small_matrices.hpp"

#include <atomic>

#include "cones/semidefinite/coefficients.hpp"
#include "linalg/lanes.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

using lanes::Number;

// What does not depend on the order: the coefficients, and their terms of H.
class GroupedScaling : public Scaling {
 public:
  GroupedScaling(const Block& data, Index order) : Scaling(data), dimension(triangle(order)) {
    const Rows& rows = std::get<Rows>(data.map);
    Indices slot_of(support.empty() ? 0 : support[support.size() - 1] + 1, -1);
    for (Index i = 0; i < data.constraints(); ++i) {
      if (i % lanes::kWidth == 0) groups.emplace_back();
      Group& group = groups.back();
      Indices& own = variables_.emplace_back();
      const auto for_each_entry = [&](const auto& visit) {
        for (Index p = 0, at = 0; p < order; ++p) {
          for (Index q = 0; q <= p; ++q, ++at) {
            rows.for_each((i * order + p) * order + q, [&](int j, double b) { visit(j, at, b); });
          }
        }
      };
      for_each_entry([&](int j, Index, double) {
        if (std::exchange(slot_of[j], 0) < 0) own.push_back(j);
      });
      std::sort(own.begin(), own.end());
      for (int slot = 0; slot < length(own); ++slot) slot_of[own[slot]] = slot;
      group.width = std::max(group.width, length(own));
      group.coefficients.resize(group.width * dimension * lanes::kWidth);
      group.gram.resize(triangle(group.width) * lanes::kWidth);
      for_each_entry([&](int j, Index at, double b) {
        group.coefficients[(slot_of[j] * dimension + at) * lanes::kWidth + i % lanes::kWidth] = b;
      });
      for (const int j : own) slot_of[j] = -1;
      flops_ += dense_flops(length(own), order);
    }
  }

  void add_schur(Schur& schur) const final {
    for (Index i = 0; i < block.constraints(); ++i) add_constraint_schur(i, 0, {}, schur);
  }

  void add_constraint_schur(Index i, Index, const Array<int>&, Schur& schur) const final {
    const Indices& own = variables_[i];
    const double* entry = groups[i / lanes::kWidth].gram.data() + i % lanes::kWidth;
    for (Index a = 0, at = 0; a < length(own); ++a) {
      for (Index b = 0; b <= a; ++b, at += lanes::kWidth) {
        schur.H(schur.position[own[a]], schur.position[own[b]]) += entry[at];
      }
    }
  }

  double schur_flops() const final { return flops_; }

  void add_scaled(MatrixRef J, const int* position) const final {
    for (Index i = 0; i < block.constraints(); ++i) {
      Scratch scratch;
      const MatrixView scaled = scaled_coefficients(i / lanes::kWidth, scratch);
      for (Index slot = 0; slot < length(variables_[i]); ++slot) {
        J.row(position[variables_[i][slot]]).segment(i * dimension, dimension) +=
            scaled.row(i % lanes::kWidth).segment(slot * dimension, dimension);
      }
    }
  }

 protected:
  // Each matrix has its own variables in slots, and zeros in the slots that it does not need.
  struct Group {
    Index width = 0;
    std::vector<double> coefficients;  // by slot, by entry of the lower triangle, by lane
    std::vector<double> gram;          // by pair of slots, by lane
  };

  // R B R' for each slot, as rows of J. The result has a row for each lane.
  virtual MatrixView scaled_coefficients(Index group, Scratch& scratch) const = 0;

  const Index dimension;
  std::vector<Group> groups;

 private:
  std::vector<Indices> variables_;
  double flops_ = 0;
};

template <int N>
class SmallMatricesScaling final : public GroupedScaling {
 public:
  explicit SmallMatricesScaling(const Block& data) : GroupedScaling(data, N), own_(groups.size()) {}

  bool update(const Vector& S, const Vector& Z) override {
    is_split_ = false;
    return update_groups([&](Index g, State& own) {
      own.R = load(Z, g);
      if (!lanes::cholesky(own.R)) return false;
      Square product = lanes::congruence(own.R, load(S, g));
      if (!lanes::diagonalize(product, own.R)) return false;
      Number faults = 0.0;
      for (int p = 0; p < N; ++p) {
        faults = faults + lanes::fault(product[p][p]);
        own.lambda[p] = lanes::sqrt(product[p][p]);
        scale_row(own.R, p, 1.0 / lanes::sqrt(own.lambda[p]));
      }
      return lanes::sum_of_lanes(faults) == 0;
    });
  }

  // With S = U'U = V diag(s) V', the rotations that diagonalize U U' take U to diag(s)^1/2 V'.
  bool update_central(const Vector& S, double mu, Vector& Z) override {
    return update_groups([&](Index g, State& own) {
      own.R = load(S, g);
      if (!lanes::cholesky(own.R)) return false;
      Square product = lanes::symmetric_product(own.R, own.R);
      if (!lanes::diagonalize(product, own.R)) return false;
      const Number root = lanes::sqrt(of_each(g, [&](Index i) { return central_target(mu, i); }));
      for (int p = 0; p < N; ++p) {
        own.lambda[p] = root;
        scale_row(own.R, p, lanes::sqrt(root) / product[p][p]);
      }
      store_gram(own.R, root, Z, g);
      return true;
    });
  }

  bool update_split(const Vector& units, double mu, bool /*after_step*/, Vector& S,
                    Vector& Z) override {
    is_split_ = true;
    return update_groups([&](Index g, State& own) {
      const Square unit = load(units, g), dual = load(Z, g);
      Square U = load(S, g);
      lanes::for_lower<N>([&](int p, int q) {
        U[p][q] = U[q][p] = U[p][q] / unit[p][q] - dual[p][q] * unit[p][q];
        own.R[p][q] = own.R[q][p] = p == q ? 1.0 / lanes::sqrt(unit[p][p]) : 0.0;
      });
      if (!lanes::diagonalize(U, own.R)) return false;
      const Number root = lanes::sqrt(of_each(g, [&](Index i) { return central_target(mu, i); }));
      Square inverse;
      for (int p = 0; p < N; ++p) {
        const Number half = U[p][p] / (2.0 * root);
        const Number larger = lanes::sqrt(lanes::abs(half) + lanes::sqrt(half * half + 1.0));
        const Number stretch = lanes::if_less(half, 0.0, 1.0 / larger, larger);
        for (int q = 0; q < N; ++q) inverse[p][q] = stretch * own.R[p][q] * unit[q][q];
        own.lambda[p] = root;
        scale_row(own.R, p, 1.0 / stretch);
      }
      store_gram(inverse, root, S, g);
      store_gram(own.R, root, Z, g);
      return true;
    });
  }

  void begin_direction(double mu, bool corrected, const Vector* shift, Vector& dZ) override {
    corrected = corrected && (is_split_ || !block.in_G());
    for_each_group([&](Index g, State& own) {
      const Square T = corrected ? lanes::product(own.dS, own.dZ) : Square{};
      const Number product = of_each(g, [&](Index i) { return target(mu, i); });
      own.dS = shift ? lanes::congruence(own.R, load(*shift, g)) : Square{};
      lanes::for_lower<N>([&](int p, int q) {
        Number entry = p == q ? product / own.lambda[p] - own.lambda[p] : 0.0;
        if (corrected) entry = entry - (T[p][q] + T[q][p]) / (own.lambda[p] + own.lambda[q]);
        own.dZ[p][q] = own.dZ[q][p] = entry - own.dS[p][q];
      });
      store(lanes::congruence(lanes::transposed(own.R), own.dZ), dZ, g);
    });
  }

  void add_to_direction(const Vector& /*dx*/, const Vector& change, Vector& dZ) override {
    for_each_group([&](Index g, State& own) {
      const Square U = lanes::congruence(own.R, load(change, g));
      const Square unscaled = lanes::congruence(lanes::transposed(own.R), U);
      Square sum = load(dZ, g);
      for (int p = 0; p < N; ++p) {
        for (int q = 0; q < N; ++q) {
          own.dS[p][q] = own.dS[p][q] + U[p][q];
          own.dZ[p][q] = own.dZ[p][q] - U[p][q];
          sum[p][q] = sum[p][q] - unscaled[p][q];
        }
      }
      store(sum, dZ, g);
    });
  }

  StepLengths step_lengths() const override {
    double primal = kSlowRate, dual = kSlowRate;
    for (const State& own : own_) {
      Number roots[N];
      for (int p = 0; p < N; ++p) roots[p] = 1.0 / lanes::sqrt(own.lambda[p]);
      const auto least = [&](Square direction, double ceiling) {
        lanes::for_lower<N>([&](int p, int q) {
          direction[p][q] = direction[q][p] = direction[p][q] * roots[p] * roots[q];
        });
        return ceiling > -kInfinity ? lanes::least_eigenvalue(direction, ceiling) : ceiling;
      };
      primal = least(own.dS, primal);
      dual = least(own.dZ, dual);
    }
    return steps_at_rates(primal, dual);
  }

 private:
  using Square = lanes::Square<N>;
  struct State {
    Square R, dS, dZ;
    Number lambda[N];
  };

  template <class Task>
  void for_each_group(const Task& task, double more_flops = 0) {
    constexpr Index kGroupsTogether = 16;
    parallel_chunks(length(own_), kGroupsTogether, block.constraints() * 8 * cube(N) + more_flops,
                    [&](Index first, Index count) {
                      for (Index g = first; g < first + count; ++g) task(g, own_[g]);
                    });
  }

  // The terms of H are found here, since a sparse solver asks for them one matrix at a time.
  template <class Update>
  bool update_groups(const Update& update) {
    std::atomic<bool> interior{true};
    const auto task = [&](Index g, State& own) {
      if (interior && update(g, own)) return find_gram(g);
      interior = false;
    };
    for_each_group(task, schur_flops() + block.constraints() * 64 * cube(N));
    return interior;
  }

  // A last group that is not full repeats its last matrix.
  Index constraint(Index g, Index lane) const {
    return std::min(g * lanes::kWidth + lane, block.constraints() - 1);
  }

  template <class OfConstraint>
  Number of_each(Index g, const OfConstraint& value) const {
    return Number::gathered([&](Index lane) { return value(constraint(g, lane)); });
  }

  Square load(const Vector& flat, Index g) const {
    const double* from[lanes::kWidth];
    for (Index lane = 0; lane < lanes::kWidth; ++lane) {
      from[lane] = &flat[block.offset + constraint(g, lane) * N * N];
    }
    Square A;
    lanes::for_lower<N>([&](int p, int q) {
      A[p][q] = A[q][p] = Number::gathered([&](Index lane) { return from[lane][q * N + p]; });
    });
    return A;
  }

  void store(const Square& A, Vector& flat, Index g) const {
    double entries[N * N][lanes::kWidth];
    for (int at = 0; at < N * N; ++at) simd::store(entries[at], A[at / N][at % N].all);
    for (Index lane = 0; lane < lanes::kWidth; ++lane) {
      double* to = &flat[block.offset + constraint(g, lane) * N * N];
      for (int at = 0; at < N * N; ++at) to[at] = entries[at][lane];
    }
  }

  // factor R'R.
  void store_gram(const Square& R, Number factor, Vector& flat, Index g) const {
    Square T = lanes::transposed(R);
    for (int p = 0; p < N; ++p) scale_row(T, p, lanes::sqrt(factor));
    store(lanes::symmetric_product(T, T), flat, g);
  }

  static void scale_row(Square& A, int row, Number factor) {
    for (int q = 0; q < N; ++q) A[row][q] = factor * A[row][q];
  }

  MatrixView scaled_coefficients(Index g, Scratch& scratch) const override {
    MatrixView scaled = scratch.matrix(lanes::kWidth, groups[g].width * dimension);
    const double* from = groups[g].coefficients.data();
    for (double* to = scaled.data(); to < scaled.data() + scaled.size();) {
      Square B;
      lanes::for_lower<N>([&](int p, int q) {
        B[p][q] = B[q][p] = Number::of(simd::load(from));
        from += lanes::kWidth;
      });
      const Square half = lanes::product(own_[g].R, B);
      lanes::for_lower<N>([&](int p, int q) {
        simd::store(to, ((p == q ? 1 : kRootTwo) * lanes::dot<N>(half[p], own_[g].R[q])).all);
        to += lanes::kWidth;
      });
    }
    return scaled;
  }

  void find_gram(Index g) {
    constexpr Index kStride = triangle(N) * lanes::kWidth;
    Scratch scratch;
    const double* J = scaled_coefficients(g, scratch).data();
    double* to = groups[g].gram.data();
    for (Index a = 0; a < groups[g].width; ++a) {
      for (Index b = 0; b <= a; ++b, to += lanes::kWidth) {
        simd::Packet sum = simd::broadcast(0);
        MAXDET_UNROLL for (Index at = 0; at < kStride; at += lanes::kWidth) {
          sum = simd::times_plus(simd::load(J + a * kStride + at), simd::load(J + b * kStride + at),
                                 sum);
        }
        simd::store(to, sum);
      }
    }
  }

  std::vector<State> own_;
  bool is_split_ = false;
};

template <int N>
std::unique_ptr<Scaling> scaling_of_order(const Block& block, Index order) {
  if constexpr (N < kMaxSmallOrder) {
    if (order > N) return scaling_of_order<N + 1>(block, order);
  }
  return std::make_unique<SmallMatricesScaling<N>>(block);
}

}  // namespace

std::unique_ptr<Scaling> small_matrices_scaling(const Block& block, Index order) {
  return scaling_of_order<kMinSmallOrder>(block, order);
}

}  // namespace maxdet
