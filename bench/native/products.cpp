// Times one of our dense kernels and the same in Eigen, in turns, and checks that they agree.
// Prints the flops of one call, our seconds and Eigen's.
//
//   products SHAPE ORDER      general, symmetric, triangular, congruence or cholesky
#include <Eigen/Cholesky>
#include <chrono>
#include <functional>
#include <iostream>
#include <map>
#include <stdexcept>
#include <string>

#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"

namespace maxdet {
namespace {

constexpr int kTurns = 9;
// Small kernels are repeated up to this many flops, to outlast the clock's own cost.
constexpr double kFlopsPerTurn = 2e7;
constexpr double kAgreement = 1e-12;

using Kernel = std::function<void(Matrix&)>;

// Each side must leave the same lower triangle.
struct Contest {
  double flops_over_cube;
  Kernel ours, eigen;
};

double seconds_per_call(const Kernel& kernel, Matrix& C, int calls) {
  const auto start = std::chrono::steady_clock::now();
  for (int call = 0; call < calls; ++call) kernel(C);
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() / calls;
}

void compare(const Contest& contest, Index order) {
  const double flops = contest.flops_over_cube * cube(order);
  const int calls = 1 + static_cast<int>(kFlopsPerTurn / flops);
  Matrix by_us = Matrix::Zero(order, order), by_eigen = by_us;
  double ours = kInfinity, eigen = kInfinity;
  for (int turn = 0; turn < kTurns; ++turn) {
    ours = std::min(ours, seconds_per_call(contest.ours, by_us, calls));
    eigen = std::min(eigen, seconds_per_call(contest.eigen, by_eigen, calls));
  }
  const Matrix error = (by_us - by_eigen).triangularView<Eigen::Lower>();
  if (!(largest(error) <= kAgreement * largest(by_eigen))) throw std::runtime_error("they differ");
  std::cout << flops << ' ' << ours << ' ' << eigen << '\n';
}

void compare(const std::string& shape, Index order) {
  using Eigen::Lower;
  const Matrix A = Matrix::Random(order, order), B = Matrix::Random(order, order);
  const Matrix L = A.triangularView<Lower>();
  Matrix S = B.selfadjointView<Lower>(), half(order, order);
  S.diagonal().array() += order;
  const std::map<std::string, Contest> contests{
      {"general",
       {2, [&](Matrix& C) { multiply(C, A, B); }, [&](Matrix& C) { C.noalias() = A * B; }}},
      {"symmetric",
       {1, [&](Matrix& C) { multiply(C, A, A.transpose(), kLowerResult); },
        [&](Matrix& C) { C.triangularView<Lower>() = A * A.transpose(); }}},
      {"triangular",
       {1, [&](Matrix& C) { multiply(C, L, B, kLowerLeft); },
        [&](Matrix& C) { C.noalias() = L.triangularView<Lower>() * B; }}},
      {"congruence",
       {3, [&](Matrix& C) { congruence(C, A, S); },
        [&](Matrix& C) {
          half.noalias() = A * S;
          C.triangularView<Lower>() = half * A.transpose();
          C.triangularView<Eigen::StrictlyUpper>() = C.transpose();
        }}},
      {"cholesky",
       {1.0 / 3, [&](Matrix& C) { cholesky(C = S); },
        [&](Matrix& C) { const Eigen::LLT<MatrixRef> in_place(C = S); }}}};
  compare(contests.at(shape), order);
}

}  // namespace
}  // namespace maxdet

int main(int count, char** arguments) try {
  const std::vector<std::string> words(arguments + 1, arguments + count);
  maxdet::compare(words.at(0), std::stoi(words.at(1)));
  return 0;
} catch (const std::exception& error) {
  std::cerr << "products: " << error.what() << '\n';
  return 1;
}
