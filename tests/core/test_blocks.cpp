// One suite for every kind of block and storage: the barrier's numerical derivatives, and the
// identities that any scaling must meet.
#include "cones/scaling.hpp"
#include "check.hpp"
#include "cones/product_cone.hpp"
#include "samples.hpp"

namespace maxdet::testing {
namespace {

constexpr int kVariables = 7;
constexpr int kIdentity[kVariables] = {0, 1, 2, 3, 4, 5, 6};

Problem holding(const Block& block) {
  Problem problem;
  problem.c = std::vector<double>(kVariables);
  problem.add(block);
  return problem;
}

Vector value_at(const Problem& problem, const Vector& x) {
  Vector S(problem.size);
  evaluate(problem, x, S);
  return S;
}

Vector adjoint_of(const Problem& problem, const Vector& Z) {
  Vector out = Vector::Zero(kVariables);
  add_adjoint(problem.blocks[0], Z, out);
  return out;
}

double barrier(const Problem& problem, const Vector& x) {
  const Block& block = problem.blocks[0];
  const Vector S = value_at(problem, x);
  double sum = 0;
  block.for_each_constraint([&](Index i, Index start, Index size) {
    const auto u = S.segment(start, size);
    const double logarithm = block.is_cone()
                                 ? std::log(square(u[0]) - u.tail(size - 1).squaredNorm())
                                 : log_det(block, u);
    sum -= (block.in_G() ? block.weights[i] : 1) * logarithm;
  });
  return sum;
}

Matrix schur_of(const Scaling& block) {
  Matrix H = Matrix::Zero(kVariables, kVariables);
  Schur schur{H, kIdentity};
  block.add_schur(schur);
  mirror(H);
  return H;
}

const Test kDerivatives("the central scaling gives the barrier's gradient and Hessian", [] {
  constexpr double kStep = 1e-5;
  for (const auto& [name, data] : Samples().blocks(kVariables)) {
    const Problem problem = holding(data);
    const auto block = make_block(problem.blocks[0], ScalingChoice::kSymmetric);
    const auto gradient = [&](const Vector& x) {
      Vector Z(problem.size);
      check(block->update_central(value_at(problem, x), 1, Z), "interior");
      return Vector(-adjoint_of(problem, Z));
    };
    const Vector x = Vector::LinSpaced(kVariables, -1e-3, 2e-3), at_x = gradient(x);
    const Matrix H = schur_of(*block);
    for (int i = 0; i < kVariables; ++i) {
      const Vector step = kStep * Vector::Unit(kVariables, i);
      const double slope = (barrier(problem, x + step) - barrier(problem, x - step)) / (2 * kStep);
      const Vector curvature = (gradient(x + step) - gradient(x - step)) / (2 * kStep);
      check_small(std::abs(slope - at_x[i]), 1e-6 * largest(at_x), name + ": gradient");
      check_small(largest(curvature - H.col(i)), 1e-5 * largest(H), name + ": Hessian");
    }
  }
});

void check_scaling(const std::string& name, const Block& data, ScalingChoice choice) {
  const Problem problem = holding(data);
  const Vector x = Vector::LinSpaced(kVariables, -1e-3, 2e-3), S = value_at(problem, x);
  Vector Z(problem.size), dZ(problem.size), dS = Vector::Zero(problem.size);
  const Vector elsewhere = Vector::LinSpaced(kVariables, 3e-3, -2e-3);
  make_block(problem.blocks[0], ScalingChoice::kSymmetric)
      ->update_central(value_at(problem, elsewhere), 3, Z);
  const auto block = make_block(problem.blocks[0], scaling);
  check(block->scale(S, Z), name + ": interior");

  // Q takes S to Z, so a shift of -S cancels the -Z of the affine direction.
  if (!data.in_G()) {
    const Vector shift = -S;
    block->aim(0, false, &shift, dZ);
    check_small(largest(dZ), 1e-12 * largest(Z), name + ": Q(S) = Z");
  }

  const Matrix H = schur_of(*block);
  const Vector dx = Vector::LinSpaced(kVariables, 5, -3);
  block->aim(1, false, nullptr, dZ);
  const Vector before = dZ;
  add_linear(problem, dx, dS);
  block->move(dx, dS, dZ);
  const Vector expected = H.lazyProduct(dx);
  check_small(largest(adjoint_of(problem, before - dZ) - expected), 1e-11 * largest(expected),
              name + ": H is Q on the coefficients");

  Vector rates(data.degree());
  const Rates found = block->rates();
  const double accuracy = data.order > 64 ? 0.03 : 1e-3;  // Lanczos only estimates
  relative_spectrum(problem, S, dS, rates);
  check_small(
      std::abs(std::min(found.primal, kSlowRate) / std::min(rates.minCoeff(), kSlowRate) - 1),
      accuracy, name + ": primal rate");
  relative_spectrum(problem, Z, dZ, rates);
  check_small(std::abs(std::min(found.dual, kSlowRate) / std::min(rates.minCoeff(), kSlowRate) - 1),
              accuracy, name + ": dual rate");

  if (scaling != ScalingChoice::kSymmetric) return;
  Matrix J = Matrix::Zero(kVariables, data.dimension()), gram(kVariables, kVariables);
  block->add_scaled(J, kIdentity);
  multiply(gram, J, J.transpose());
  check_small(largest(gram - H), 1e-12 * largest(H), name + ": J J' = H");
}

const Test kScalings("every scaling agrees with its own Schur term and steps", [] {
  for (const auto& [name, data] : Samples().blocks(kVariables)) {
    check_scaling(name, data, ScalingChoice::kSymmetric);
    if (has_cheaper_scaling(data)) check_scaling(name + ", HKM", data, ScalingChoice::kCheapest);
  }
});

const Test kRates("relative spectra give the barrier along a ray", [] {
  for (const auto& [name, data] : Samples().blocks(kVariables)) {
    const Problem problem = holding(data);
    const Vector zero = Vector::Zero(kVariables), x = Vector::LinSpaced(kVariables, -1e-3, 2e-3);
    const Vector S = value_at(problem, zero);
    Vector rates(data.degree());
    check(relative_spectrum(problem, S, value_at(problem, x) - S, rates), name + ": interior");
    const double change = -(data.in_G() ? data.weights[0] : 1) * rates.array().log1p().sum();
    check_small(std::abs(barrier(problem, x) - barrier(problem, zero) - change), 1e-11, name);
  }
});

}  // namespace
}  // namespace maxdet::testing
