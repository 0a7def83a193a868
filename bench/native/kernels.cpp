#include "newton/timing.hpp"

#include <chrono>

#include "newton/dense.hpp"

namespace maxdet {
namespace {

template <class Prepare, class Kernel>
double seconds(const Prepare& prepare, const Kernel& kernel) {
  prepare();
  kernel();
  prepare();
  const auto start = std::chrono::steady_clock::now();
  kernel();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

std::pair<double, double> time_schur(const Problem& problem) {
  Vector identity = Vector::Zero(problem.size);
  Scalings blocks;
  double flops = 0;
  for (const Block& block : problem.blocks) {
    if (!block.is_matrix()) continue;
    block.matrix(identity.data()).setIdentity();
    blocks.push_back(make_block(block, ScalingChoice::kSymmetric));
    blocks.back()->scale(identity, identity);
    flops += blocks.back()->schur_flops();
  }
  DenseSolver system(problem, blocks);
  return {seconds([] {}, [&] { system.assemble(); }), flops};
}

std::pair<double, double> time_cholesky(Index order) {
  Matrix A(order, order);
  const auto fill = [&] { A.setOnes().diagonal().array() += order; };
  return {seconds(fill, [&] { factor_semidefinite(A); }), cube(order) / 3};
}

}  // namespace maxdet
