// A problem that stands for another: smaller, or in a form that is cheaper to solve.
#pragma once

#include <memory>
#include <optional>

#include "problem/problem.hpp"

namespace maxdet {

// The original must outlive it. Points are without S.
class Reduction {
 public:
  virtual ~Reduction() = default;

  // From a point of the original to one of `problem`, for a warm start.
  virtual Point reduce(const Point& original) const = 0;
  // And back: an optimum of `problem` becomes one of the original.
  virtual Point restore(const Point& reduced) const = 0;
  // The same for a certificate: x is a direction, and y and Z know nothing of the costs.
  virtual Point restore_ray(const Point& reduced) const { return restore(reduced); }

  // A change of basis is the whole problem too, and is judged in place of the original. It gives
  // the round-off that it has made in the objective.
  virtual std::optional<double> error_of_basis(const Point& /*reduced*/) const {
    return std::nullopt;
  }
  virtual const char* name() const = 0;

  Problem problem;
};

// Each returns null if it finds nothing to do.
using FindReduction = std::unique_ptr<Reduction> (*)(const Problem&);

// An arrow [a I, u; u', t] is semidefinite exactly when ((a + t) / 2, (a - t) / 2, u) is in the
// second-order cone, which costs the order and not its cube.
std::unique_ptr<Reduction> arrows_as_cones(const Problem& original);

// One block for all cones norm(X a + b) <= t, which keeps them in their factors.
std::unique_ptr<Reduction> cones_as_images(const Problem& original);

// A log det whose vectors are nearly dependent, in a basis where they are orthonormal.
std::unique_ptr<Reduction> with_whitened_vectors(const Problem& original);

// One block for the many small matrices of each order, which are then scaled several at a time.
std::unique_ptr<Reduction> small_matrices_together(const Problem& original);

// On a smaller problem, the rest save less than they cost.
inline bool is_worth_presolving(const Problem& problem) {
  constexpr Index kLeast = 32;
  return std::max(problem.variables(), problem.equalities()) >= kLeast;
}
// Rows that are multiples of one another become one. Two that face each other become an equality.
std::unique_ptr<Reduction> without_repeated_rows(const Problem& original);
// Equalities of one or two variables are solved, and those that then repeat others are dropped.
std::unique_ptr<Reduction> without_tied_variables(const Problem& original);
// Many weights w >= floor become floor + v, with v >= 0.
std::unique_ptr<Reduction> with_bounds_at_zero(const Problem& original);

// In the order in which they are applied.
inline constexpr FindReduction kReductions[] = {
    with_whitened_vectors,  arrows_as_cones,     cones_as_images,        without_repeated_rows,
    without_tied_variables, with_bounds_at_zero, small_matrices_together};

}  // namespace maxdet
