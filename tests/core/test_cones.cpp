// One suite for every cone and storage: the barrier's numerical derivatives, and the
// identities that any scaling must meet.
#include <utility>

#include "check.hpp"
#include "cones/product_cone.hpp"
#include "samples.hpp"
#include "termination/equilibration.hpp"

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

std::unique_ptr<Scaling> scaling_of(const Problem& problem, ScalingChoice choice) {
  return problem.blocks[0].cone->make_scaling(problem.blocks[0], choice);
}

Vector value_at(const Problem& problem, const Vector& x) {
  Vector S(problem.size);
  problem.evaluate(x, S);
  return S;
}

Vector adjoint_of(const Problem& problem, const Vector& Z) {
  Vector out = Vector::Zero(kVariables);
  problem.blocks[0].add_adjoint(Z, out);
  return out;
}

double barrier(const Problem& problem, const Vector& x) {
  const Block& block = problem.blocks[0];
  const Vector S = value_at(problem, x);
  double sum = 0;
  block.for_each_constraint([&](Index i, Index start, Index size) {
    sum -= (block.in_G() ? block.weights[i] : 1) * block.cone->log_det(S.segment(start, size));
  });
  return sum;
}

Matrix schur_of(const Scaling& scaling) {
  Matrix H = Matrix::Zero(kVariables, kVariables);
  Schur schur{H, kIdentity};
  scaling.add_schur(schur);
  mirror(H);
  return H;
}

std::vector<NamedBlock> symmetric_blocks() {
  std::vector<NamedBlock> blocks;
  for (NamedBlock& each : Samples().blocks(kVariables)) {
    if (each.data.cone->is_symmetric()) blocks.push_back(std::move(each));
  }
  return blocks;
}

const Test kDerivatives("the central scaling gives the barrier's gradient and Hessian", [] {
  constexpr double kStep = 1e-5;
  for (const auto& [name, data] : Samples().blocks(kVariables)) {
    const Problem problem = holding(data);
    const auto scaling = scaling_of(problem, ScalingChoice::kSymmetric);
    const auto gradient = [&](const Vector& x) {
      Vector Z(problem.size);
      check(scaling->update_central(value_at(problem, x), 1, Z), "interior");
      return Vector(-adjoint_of(problem, Z));
    };
    const Vector x = Vector::LinSpaced(kVariables, -1e-3, 2e-3), at_x = gradient(x);
    const Matrix H = schur_of(*scaling);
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
  scaling_of(problem, ScalingChoice::kSymmetric)
      ->update_central(value_at(problem, elsewhere), 3, Z);
  const auto scaling = scaling_of(problem, choice);
  check(scaling->update(S, Z), name + ": interior");

  // Q takes S to Z, so a shift of -S cancels the -Z of the affine direction.
  if (!data.cone->is_symmetric()) {
    scaling->begin_direction(0, false, nullptr, dZ);
    const Vector before = dZ;
    scaling->add_to_direction({}, S, dZ);
    check_small(largest(before - dZ - Z), 1e-12 * largest(Z), name + ": Q(S) = Z");
  } else if (!data.in_G()) {
    const Vector shift = -S;
    scaling->begin_direction(0, false, &shift, dZ);
    check_small(largest(dZ), 1e-12 * largest(Z), name + ": Q(S) = Z");
  }

  const Matrix H = schur_of(*scaling);
  const Vector dx = Vector::LinSpaced(kVariables, 5, -3);
  scaling->begin_direction(1, false, nullptr, dZ);
  const Vector before = dZ;
  problem.add_linear(dx, dS);
  scaling->add_to_direction(dx, dS, dZ);
  const Vector expected = H.lazyProduct(dx);
  check_small(largest(adjoint_of(problem, before - dZ) - expected), 1e-11 * largest(expected),
              name + ": H is Q on the coefficients");

  const StepLengths found = scaling->step_lengths();
  if (data.cone->is_symmetric()) {
    Vector rates(data.degree);
    const double accuracy = data.degree > 64 ? 0.03 : 1e-3;  // Lanczos only estimates
    relative_spectrum(problem, S, dS, rates);
    check_small(std::abs(found.primal * std::min(rates.minCoeff(), kSlowRate) + 1), accuracy,
                name + ": primal rate");
    relative_spectrum(problem, Z, dZ, rates);
    check_small(std::abs(found.dual * std::min(rates.minCoeff(), kSlowRate) + 1), accuracy,
                name + ": dual rate");
  }
  const StepLengths steps{0.9 * found.primal, 0.9 * found.dual};
  const Vector ones = Vector::Ones(problem.size);
  for (const double negligible : {0.0, 1e9}) {
    Vector next_S = S + steps.primal * dS, next_Z = Z + steps.dual * dZ;
    scaling->bend(steps, {ones, negligible, negligible}, next_S, next_Z);
    check(scaling_of(problem, choice)->update(next_S, next_Z), name + ": a step stays inside");
  }

  if (choice != ScalingChoice::kSymmetric) return;
  Matrix J = Matrix::Zero(kVariables, data.dimension), gram(kVariables, kVariables);
  scaling->add_scaled(J, kIdentity);
  multiply(gram, J, J.transpose());
  check_small(largest(gram - H), 1e-12 * largest(H), name + ": J J' = H");
}

const Test kScalings("every scaling agrees with its own Schur term and steps", [] {
  for (const auto& [name, data] : Samples().blocks(kVariables)) {
    check_scaling(name, data, ScalingChoice::kSymmetric);
    if (data.cone->has_cheaper_scaling(data))
      check_scaling(name + ", HKM", data, ScalingChoice::kCheapest);
  }
});

const Test kSplits("a split keeps S - Z in its units, and is central", [] {
  for (const auto& [name, data] : symmetric_blocks()) {
    const Problem problem = holding(data);
    Vector units(problem.size), central(problem.size);
    spread_over_rows(data, [](Index, Index, Index at) { return 0.5 + at % 7; }, units);
    Vector S = value_at(problem, Vector::LinSpaced(kVariables, -0.2, 0.3));
    Vector Z = value_at(problem, Vector::LinSpaced(kVariables, 0.1, -0.1)).cwiseQuotient(units);
    const Vector before = S.cwiseQuotient(units) - Z.cwiseProduct(units);
    const auto split = scaling_of(problem, ScalingChoice::kSymmetric);
    const auto other = scaling_of(problem, ScalingChoice::kSymmetric);
    check(split->update_split(units, 0.3, false, S, Z), name + ": it splits");
    check_small(largest(S.cwiseQuotient(units) - Z.cwiseProduct(units) - before),
                1e-12 * largest(before), name + ": the difference");
    check(other->update_central(S, 0.3, central), name + ": interior");
    check_small(largest(central - Z), 1e-9 * largest(Z), name + ": central");
    const Matrix H = schur_of(*other);
    check_small(largest(schur_of(*split) - H), 1e-9 * largest(H), name + ": the scaling");
  }
});

const Test kRates("relative spectra give the barrier along a ray", [] {
  for (const auto& [name, data] : symmetric_blocks()) {
    const Problem problem = holding(data);
    const Vector zero = Vector::Zero(kVariables), x = Vector::LinSpaced(kVariables, -1e-3, 2e-3);
    const Vector S = value_at(problem, zero);
    Vector rates(data.degree);
    check(relative_spectrum(problem, S, value_at(problem, x) - S, rates), name + ": interior");
    const double change = -(data.in_G() ? data.weights[0] : 1) * rates.array().log1p().sum();
    check_small(std::abs(barrier(problem, x) - barrier(problem, zero) - change), 1e-11, name);
  }
});

// The minimum z has s = z - u in the cone, and s z = weight I.
const Test kProximal("proximal steps meet their optimality conditions", [] {
  for (const auto& [name, data] : symmetric_blocks()) {
    const Problem problem = holding(data);
    const Block& block = problem.blocks[0];
    const Vector u = value_at(problem, Vector::LinSpaced(kVariables, -2, 3));
    Vector z(u.size()), memory = Vector::Zero(u.size());
    block.cone->proximal(block, u, z, memory, 0);
    const Vector s = z - u;
    const double size = 1 + u.norm();
    block.for_each_constraint([&, &name = name](Index i, Index start, Index count) {
      const auto own_s = s.segment(start, count), own_z = std::as_const(z).segment(start, count);
      const double weight = block.weight(i);
      check_small(block.cone->violation(own_s) + block.cone->violation(own_z), 1e-13 * size, name);
      check_small(std::abs(own_s.dot(own_z) - weight * block.cone->degree(count)),
                  1e-12 * square(size), name + ": complementary");
      if (weight > 0) check_small(block.cone->squared_deviation(own_s, own_z, weight), 1e-16, name);
    });

    constexpr double kSlack = 1e-7;
    const Vector near = value_at(problem, Vector::LinSpaced(kVariables, -2, 3 + 1e-6));
    Vector rough(u.size());
    block.cone->proximal(block, near, rough, memory, kSlack);
    block.cone->proximal(block, near, z, memory, 0);
    check_small((rough - z).norm(), kSlack, name + ": within the slack");
  }
});

// In units E, the identity becomes E, every eigenvalue of an element keeps its sign, and the
// barrier changes by a constant.
const Test kUnits("a cone is the same in any units of its rows", [] {
  for (const auto& [name, data] : Samples().blocks(kVariables)) {
    const Problem problem = holding(data);
    const Block& block = problem.blocks[0];
    Vector units(problem.size), identity = Vector::Zero(problem.size);
    spread_over_rows(block, [](Index, Index, Index at) { return 0.5 + at % 7; }, units);
    for_each_row(block, [&](Index, Index, Index at) { identity[at] = 1; });
    const Vector S = value_at(problem, Vector::Zero(kVariables));
    Vector bounds(S.size());
    write_envelope(problem, S, bounds);
    check((S.array().abs() <= (1 + 1e-14) * bounds.array()).all(), name + ": envelope");
    block.for_each_constraint([&, &name = name](Index, Index start, Index size) {
      const Cone& cone = *block.cone;
      const Vector s = S.segment(start, size), e = identity.segment(start, size);
      const auto own = units.segment(start, size);
      check_small(std::abs(cone.log_det(e)), 1e-14, name + ": log det I = 0");
      check_small(std::abs(cone.log_det(2 * e) - cone.degree(size) * std::log(2)), 1e-12,
                  name + ": degree");
      const double change = cone.log_det(s.cwiseProduct(own)) - cone.log_det(s);
      if (cone.is_symmetric()) {
        check_small(std::abs(change - cone.log_det(e.cwiseProduct(own))), 1e-10, name + ": units");
      }
      const double shift = cone.violation(s - 100 * e);
      check(cone.violation(s) == 0 && shift > 0, name + ": violation");
      check(std::isfinite(cone.log_det(s - (100 - 1.001 * shift) * e)) &&
                !std::isfinite(cone.log_det(s - (100 - 0.999 * shift) * e)),
            name + ": the violation is the distance along the identity");
      check(cone.violation(kNaN * s) == kInfinity, name + ": NaN is outside");
    });
  }
});

// The barrier is logarithmically homogeneous, so <s, -gradient> is its degree.
const Test kDuals("central duals and both identities lie inside their cones", [] {
  for (const auto& [name, data] : Samples().blocks(kVariables)) {
    if (data.in_G()) continue;
    const Problem problem = holding(data);
    const Vector S = value_at(problem, Vector::Zero(kVariables));
    Vector Z(problem.size);
    scaling_of(problem, ScalingChoice::kSymmetric)->update_central(S, 1, Z);
    check_small(std::abs(S.dot(Z) - data.degree), 1e-10, name + ": <s, z> = degree");
    const Equilibration units(problem);
    Scratch scratch;
    check(is_interior(problem, reflected(problem, Z, scratch)), name + ": the dual");
    check(is_interior(problem, units.identity), name + ": the identity");
    check(is_interior(problem, reflected(problem, units.dual_identity, scratch)),
          name + ": the duals' identity");
  }
});

}  // namespace
}  // namespace maxdet::testing
