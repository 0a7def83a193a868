// The kernels, against their definitions, on sizes round every tile and panel.
#include "check.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "linalg/sparse_ldl.hpp"
#include "linalg/spectrum.hpp"
#include "linalg/threads.hpp"
#include "samples.hpp"

namespace maxdet::testing {
namespace {

constexpr Index kOrders[] = {1, 2, 3, 5, 8, 13, 25, 49, 122, 271};

Matrix plain_product(const Matrix& A, const Matrix& B) {
  Matrix C = Matrix::Zero(A.rows(), B.cols());
  for (Index j = 0; j < B.cols(); ++j) {
    for (Index k = 0; k < A.cols(); ++k) C.col(j) += B(k, j) * A.col(k);
  }
  return C;
}

const Test kProducts("products match their definition", [] {
  const Team team(3, 0);
  Samples samples;
  for (const Index rows : kOrders) {
    for (const auto& [depth, columns] :
         {std::pair<Index, Index>{0, 3}, {7, 1}, {30, 9}, {300, 133}}) {
      const Matrix A = samples.normal(rows, depth), B = samples.normal(depth, columns);
      const Matrix At = A.transpose(), Bt = B.transpose(), expected = plain_product(A, B);
      Matrix C(rows, columns);
      multiply(C, A, B);
      add_product(C, At.transpose(), B, kGeneral, 2);
      add_product(C, A, Bt.transpose(), kGeneral, -4);
      check_small(largest(C + expected), 1e-11, "general product");
    }
  }
  check(team.has_started(), "the work was shared");
});

const Test kShapes("triangular shapes change nothing that is wanted", [] {
  const Team team(2, 0);
  Samples samples;
  for (const Index order : kOrders) {
    const Matrix L = samples.normal(order, order).triangularView<Eigen::Lower>(), U = L.transpose();
    for (const unsigned left : {kLowerLeft, kUpperLeft}) {
      for (const unsigned right : {kLowerRight, kUpperRight}) {
        const Matrix &A = left == kLowerLeft ? L : U, &B = right == kLowerRight ? L : U;
        Matrix C = Matrix::Ones(order, order);
        multiply(C, A, B, left | right | kLowerResult);
        const Matrix error = (C - plain_product(A, B)).triangularView<Eigen::Lower>();
        check_small(largest(error), 1e-11, "triangular product");
      }
    }
  }
  check(team.has_started(), "the work was shared");
});

const Test kCholesky("Cholesky factors, solves and inverts", [] {
  const Team team(2, 0);
  Samples samples;
  for (const Index order : kOrders) {
    const Matrix A = samples.definite(order), B = samples.normal(order + 5, order);
    Matrix L = A, X = B, inverse(order, order);
    check(cholesky(L), "a definite matrix is accepted");
    check_small(largest(plain_product(L, L.transpose()) - A), 1e-12, "L L'");
    solve_rows(L, X);
    check_small(largest(plain_product(X, L.transpose()) - B), 1e-12, "solve by rows");
    Vector x = B.row(0);
    solve_factored(L, x);
    check_small(largest(plain_product(A, x) - B.row(0).transpose()), 1e-12, "solve");
    invert_lower(L);
    inverse_from(L, inverse);
    check_small(largest(plain_product(inverse, A) - Matrix::Identity(order, order)), 1e-12,
                "inverse");
    L = A;
    L(order - 1, order - 1) = -1;
    check(!cholesky(L), "an indefinite matrix is refused");
  }
  check(team.has_started(), "the work was shared");
});

const Test kDropping("dependent unknowns are dropped", [] {
  Samples samples;
  Matrix J = samples.normal(40, 60);
  J.row(30) = J.row(2) - J.row(7);
  const Matrix A = plain_product(J, J.transpose());
  const Vector b = A.col(30);
  Matrix L = A;
  check(cholesky_dropping(L, 1e-12 * A.diagonal()) == 1, "one pivot is lost");
  Vector x = b;
  solve_factored(L, x);
  check_small(largest(x - Vector::Unit(40, 2) + Vector::Unit(40, 7)), 1e-10, "the basic solution");
});

// A band of variables, with rows of the other sign and equalities that reach across it.
const Test kSparse("a sparse quasi-definite system is solved", [] {
  Samples samples;
  for (const auto& [size, band] : {std::pair{7, 2}, {60, 2}, {400, 45}}) {
    Stages stages(size);
    for (int i = 0; i < size; ++i) stages[i] = static_cast<char>(i % 7 == 6 ? 3 : i % 3 == 2);
    Matrix K = samples.normal(size, size);
    for (int j = 0; j < size; ++j) {
      for (int i = j; i < size; ++i) {
        const bool is_near = i - j <= band || (i + j) % 97 == 0;
        if (!is_near || (stages[i] % 2 == 1 && stages[j] % 2 == 1)) K(i, j) = 0;
      }
      K(j, j) = stages[j] == 3 ? 0 : (stages[j] == 0 ? 4 : -4) * (band + 3);
    }
    mirror(K);
    Lists graph;
    for (int j = 0; j < size; ++j) {
      for (int i = 0; i < size; ++i) {
        if (i == j || K(i, j) != 0) graph.items.push_back(i);
      }
      graph.end_list();
    }
    check(!plan_elimination(graph, stages, 3), "a budget is kept");
    SparseLdl factor(plan_elimination(graph, stages, kInfinity).value_or(Elimination()), stages);
    factor.values.setZero(factor.stored());
    for (int j = 0; j < size; ++j) {
      for (const int i : graph[j]) factor.values[factor.place(i, j)] = K(i, j);
    }
    factor.factor(Vector::Zero(size));
    const Vector b = samples.normal(size, 1);
    Vector x = b;
    factor.solve(x);
    check_small(largest(plain_product(K, x) - b), 1e-13 * largest(K) * largest(x), "K x = b");
  }
});

const Test kNotFinite("a spectrum that cannot be found is reported", [] {
  Matrix A = Samples().definite(5);
  A(3, 1) = A(1, 3) = kNaN;
  Matrix copy = A;
  Vector values(5);
  check(!eigenvalues(A, values) && !eigenvectors(copy, values), "NaN");
});

const Test kLowRank("a cluster of eigenvalues at round-off converges", [] {
  Samples samples;
  for (int trial = 0; trial < 10; ++trial) {
    const Matrix V = samples.normal(100, 20), W = samples.normal(20, 100);
    Matrix A = plain_product(V, W);
    A += Matrix(A.transpose());
    const double squares = A.squaredNorm();
    Vector values(100);
    check(eigenvalues(A, values), "converged");
    check_small(std::abs(values.squaredNorm() / squares - 1), 1e-12, "the Frobenius norm");
  }
});

const Test kSpectra("eigenvectors diagonalize, and the least eigenvalue is bounded from below", [] {
  const Team team(2, 0);
  Samples samples;
  for (const Index order : kOrders) {
    const Matrix A = -samples.definite(order);
    Matrix U = A, copy = A;
    Vector values(order);
    check(eigenvectors(U, values), "converged");
    check_small(largest(plain_product(A, U) - U * values.asDiagonal()), 1e-12, "A U = U D");
    check_small(largest(plain_product(U.transpose(), U) - Matrix::Identity(order, order)), 1e-12,
                "U'U = I");
    Scratch scratch;
    const double least = values.minCoeff(),
                 bound = least_eigenvalue(tridiagonalize(copy, scratch), -0.5);
    check(bound <= least + 1e-12 && bound >= 1.0002 * least, "by bisection");
    const double estimate =
        least_eigenvalue(order, -0.5, [&](VectorRef v) { v = plain_product(A, v); });
    check_small(std::abs(estimate / least - 1), 0.03, "by Lanczos");
  }
  check(team.has_started(), "the work was shared");
});

}  // namespace
}  // namespace maxdet::testing
