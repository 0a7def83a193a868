// Times the two kernels of a dense Newton system. Prints the flops of one call, and then the
// seconds of one call for each line that it reads, so that the caller can time a peer in between.
//
//   kernels schur VARIABLES ORDER ORDER      two matrix blocks with dense coefficients
//   kernels cholesky ORDER
#include <chrono>
#include <iostream>
#include <numeric>
#include <string>

#include "cones/registry.hpp"
#include "newton/dense.hpp"

namespace maxdet {
namespace {

template <class Prepare, class Kernel>
void serve(double flops, const Prepare& prepare, const Kernel& kernel) {
  std::cout << flops << '\n' << std::flush;
  for (std::string line; std::getline(std::cin, line);) {
    prepare();
    kernel();  // to warm up
    prepare();
    const auto start = std::chrono::steady_clock::now();
    kernel();
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    std::cout << seconds.count() << '\n' << std::flush;
  }
}

Block dense_block(int variables, Index order) {
  Indices all(variables);
  std::iota(all.begin(), all.end(), 0);
  MatrixMap map;
  map.order = order;
  map.stack_variables = std::move(all);
  map.stack = copy_of(Vector::Random(variables * triangle(order)));
  const Matrix identity = Matrix::Identity(order, order);
  return matrix_block(copy_of(identity.reshaped()), std::move(map));
}

void serve_schur(int variables, Index first_order, Index second_order) {
  Problem problem;
  problem.c = std::vector<double>(variables);
  problem.add(dense_block(variables, first_order));
  problem.add(dense_block(variables, second_order));
  Vector identity(problem.size);
  problem.write_constants(identity);
  Scalings scalings;
  double flops = 0;
  for (const Block& block : problem.blocks) {
    scalings.push_back(block.cone->make_scaling(block, ScalingChoice::kSymmetric));
    scalings.back()->update(identity, identity);
    flops += scalings.back()->schur_flops();
  }
  DenseSolver solver(problem, scalings);
  serve(flops, [] {}, [&] { solver.assemble(); });
}

void serve_cholesky(Index order) {
  Matrix A(order, order);
  const auto fill = [&] { A.setOnes().diagonal().array() += order; };
  serve(cube(order) / 3, fill, [&] { factor_semidefinite(A); });
}

}  // namespace
}  // namespace maxdet

int main(int count, char** arguments) try {
  const std::vector<std::string> words(arguments + 1, arguments + count);
  if (words.at(0) == "cholesky") {
    maxdet::serve_cholesky(std::stoi(words.at(1)));
  } else {
    maxdet::serve_schur(std::stoi(words.at(1)), std::stoi(words.at(2)), std::stoi(words.at(3)));
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << "kernels: " << error.what() << '\n';
  return 1;
}
