// The Schur term of dense coefficients, on counts and orders round every batch and strip.
#include <numeric>

#include "check.hpp"
#include "cones/semidefinite/coefficients.hpp"
#include "linalg/threads.hpp"
#include "samples.hpp"

namespace maxdet::testing {
namespace {

const Test kBatches("dense coefficients give tr(B_i P B_j P)", [] {
  const Team team(3, 0);
  Samples samples;
  for (const auto& [count, order] :
       {std::pair<int, Index>{1, 9}, {5, 2}, {13, 10}, {16, 12}, {29, 19}, {50, 25}, {503, 11}}) {
    const Problem problem = samples.lmis(count, order);
    const auto& map = std::get<MatrixMap>(problem.blocks[0].map);
    const Matrix R = samples.definite(order), P = R.transpose().lazyProduct(R);
    Matrix B(order, order), scaled(order * order, count), H = Matrix::Ones(count, count);
    for (Index i = 0; i < count; ++i) {
      map.write_coefficient(i, B);
      congruence(B, R, B);
      scaled.col(i) = B.reshaped();
    }
    Indices position(count);
    std::iota(position.begin(), position.end(), 0);
    Schur schur{H, position.data()};
    DenseCoefficients(map).add_schur({P, P, &R}, schur);
    add_product(H, scaled.transpose(), scaled, kGeneral, -1);
    H.array() -= 1;
    const Matrix error = H.triangularView<Eigen::Lower>();
    check_small(largest(error), 1e-13 * (1 + scaled.squaredNorm()), "H");
  }
  check(team.has_started(), "the work was shared");
});

}  // namespace
}  // namespace maxdet::testing
