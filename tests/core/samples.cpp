#include "samples.hpp"

#include <numeric>

#include "linalg/product.hpp"

namespace maxdet::testing {
namespace {

Array<double> flattened(const Matrix& matrix) { return copy_of(matrix.reshaped()); }

Block vector_block(Kind kind, const Vector& constant, Rows rows) {
  Block block;
  block.kind = kind;
  block.order = constant.size();
  block.constant = copy_of(constant);
  block.rows = std::move(rows);
  return block;
}

Block matrix_block(const Matrix& constant) {
  Block block;
  block.kind = Kind::kSemidefinite;
  block.order = constant.rows();
  block.constant = flattened(constant);
  return block;
}

Block weighted(Block block, double weight = 1) {
  block.weights = std::vector<double>(block.constraints(), weight);
  return block;
}

int variable_at(int p, int q) {
  return static_cast<int>(triangle(std::max(p, q))) + std::min(p, q);
}

// constant + X, where X has the first variables.
Block matrix_variable(const Matrix& constant) {
  Block block = matrix_block(constant);
  EntriesBuilder entries;
  for (int p = 0; p < block.order; ++p) {
    for (int q = 0; q <= p; ++q) entries.add(variable_at(p, q), p, q, 1);
  }
  block.entries = entries.finish();
  return block;
}

Rows identity_rows(Index count) { return {Rows::Storage::kIdentity, count, 0, {}, {}, {}}; }

}  // namespace

Matrix Samples::normal(Index rows, Index columns) {
  std::normal_distribution<double> distribution;
  Matrix matrix(rows, columns);
  for (double& entry : matrix.reshaped()) entry = distribution(generator_);
  return matrix;
}

Matrix Samples::definite(Index order) {
  const Matrix factor = normal(order, 2 * order);
  Matrix matrix = Matrix::Identity(order, order);
  add_product(matrix, factor, factor.transpose(), kLowerResult, 1.0 / order);
  mirror(matrix);
  return matrix;
}

Rows Samples::dense_rows(Index count, Index width) {
  return {Rows::Storage::kDense, count, width, flattened(normal(width, count)), {}, {}};
}

Rows Samples::sparse_rows(Index count, int width) {
  RowsBuilder rows;
  for (Index row = 0; row < count; ++row) {
    for (int i = 0; i < width; ++i) rows.add(i, generator_() % 3 == 0 ? normal(1, 1)(0) : 0);
    rows.end_row();
  }
  return rows.finish();
}

Block Samples::dense_matrices(Index order, int variables) {
  Block block = matrix_block(definite(order));
  Matrix stack = normal(order, order * variables);
  block.stack = packed_stack(flattened(stack), order);
  Indices all(variables);
  std::iota(all.begin(), all.end(), 0);
  block.indices = std::move(all);
  return block;
}

// From one entry for each coefficient to nearly all.
Block Samples::sparse_matrices(Index order, int variables) {
  Block block = matrix_block(definite(order));
  EntriesBuilder entries;
  for (int i = 0; i < variables; ++i) {
    for (int q = 0; q < order; ++q) {
      for (int p = q; p < order; ++p) {
        const bool is_chosen = i % 3 == 0
                                   ? p == order - 1 && q == i % order
                                   : generator_() % (i % 3 == 1 ? 2 : triangle(order) / 2) == 0;
        entries.add(i, p, q, is_chosen ? normal(1, 1)(0) : 0);
      }
    }
  }
  block.entries = entries.finish();
  return block;
}

Block Samples::low_rank(Index order, Rows rows) {
  Block block = matrix_block(definite(order));
  block.vectors = flattened(normal(order, rows.count));
  block.rows = std::move(rows);
  return block;
}

// The bounds depend on the variables after those of X.
Block Samples::image(Index cones, int order, int variables) {
  const Matrix vectors = normal(order, cones);
  RowsBuilder rows;
  const int first = static_cast<int>(triangle(order));
  for (Index i = 0; i < cones; ++i) {
    for (int j = first; j < variables; ++j) rows.add(j, -vectors((j - first) % order, i));
    rows.end_row();
  }
  Block block = vector_block(Kind::kImageNorms, Vector::Ones(cones), rows.finish());
  block.vectors = flattened(vectors);
  Indices matrix;
  for (int p = 0; p < order; ++p) {
    for (int q = 0; q < order; ++q) matrix.push_back(variable_at(p, q));
  }
  block.indices = std::move(matrix);
  return block;
}

std::vector<NamedBlock> Samples::blocks(int m) {
  const auto cones = [](Rows rows) {
    Vector constant(8);
    constant << 2, 0.5, -1, 1, 3, 1, 1, -1;
    Block block = vector_block(Kind::kSecondOrder, constant, std::move(rows));
    block.indices = Indices{3, 1, 4};
    return block;
  };
  const auto with_entries = [&](Block block) {
    block.entries = sparse_matrices(block.order, m).entries;
    return block;
  };
  const Vector positive = Vector::LinSpaced(7, 1, 3);
  return {{"dense rows", vector_block(Kind::kDiagonal, positive, dense_rows(7, m))},
          {"sparse rows", vector_block(Kind::kDiagonal, positive, sparse_rows(7, m))},
          {"logarithms", weighted(vector_block(Kind::kDiagonal, positive, dense_rows(7, m)), 2.5)},
          {"dense cones", cones(dense_rows(8, m))},
          {"sparse cones", cones(sparse_rows(8, m))},
          {"image", image(5, 2, m)},
          {"dense matrices", dense_matrices(13, m)},
          {"weighted matrices", weighted(dense_matrices(5, m), 0.7)},
          {"sparse matrices", sparse_matrices(9, m)},
          {"large sparse matrices", sparse_matrices(70, m)},
          {"vectors", low_rank(4, identity_rows(m))},
          {"mixed vectors", low_rank(4, sparse_rows(11, m))},
          {"dense and sparse", with_entries(dense_matrices(6, m))},
          {"vectors and sparse", with_entries(low_rank(6, dense_rows(3, m)))},
          {"large vectors and sparse", with_entries(low_rank(100, sparse_rows(3, m)))}};
}

// With c from identity duals, both sides are strictly feasible.
Problem Samples::lmis(int variables, Index order) {
  Problem problem;
  problem.add(weighted(dense_matrices(order, variables)));
  problem.add(dense_matrices(order, variables));
  Vector c = Vector::Zero(variables);
  for (const Block& block : problem.blocks) {
    Matrix B(order, order);
    for (int i = 0; i < variables; ++i) {
      block.write_coefficient(i, B);
      c[i] += B.trace();
    }
  }
  problem.c = copy_of(c);
  return problem;
}

Problem Samples::cut(int order) {
  Block block = matrix_block(-definite(order));
  EntriesBuilder entries;
  for (int i = 0; i < order; ++i) entries.add(i, i, i, 1);
  block.entries = entries.finish();
  Problem problem;
  problem.c = copy_of(Vector::Ones(order));
  problem.add(block);
  return problem;
}

// With floors there are no zero bounds, and so no working set.
Problem Samples::design(int count, Index order, bool has_floors) {
  Problem problem;
  problem.c = std::vector<double>(count);
  Block information = low_rank(order, identity_rows(count));
  information.constant = std::vector<double>(order * order);
  problem.add(weighted(information));
  const Vector floors = Vector::Constant(count, has_floors ? -0.1 / count : 0);
  problem.add(vector_block(Kind::kDiagonal, floors, identity_rows(count)));
  problem.A = {Rows::Storage::kDense, 1, count, std::vector<double>(count, 1), {}, {}};
  problem.b = std::vector<double>{1};
  return problem;
}

Problem Samples::channel(int order) {
  Problem problem;
  problem.c = std::vector<double>(triangle(order));
  problem.add(weighted(matrix_variable(definite(order))));
  problem.add(matrix_variable(Matrix::Zero(order, order)));
  RowsBuilder rows;
  for (int p = 0; p < order; ++p) {
    rows.add(variable_at(p, p), -1);
    rows.end_row();
  }
  problem.add(vector_block(Kind::kDiagonal, Vector::Ones(order), rows.finish()));
  return problem;
}

Problem Samples::inscribed(Index facets, int order) {
  const int variables = static_cast<int>(triangle(order)) + order;
  Problem problem;
  problem.c = std::vector<double>(variables);
  problem.add(weighted(matrix_variable(Matrix::Zero(order, order))));
  problem.add(image(facets, order, variables));
  return problem;
}

Problem Samples::precision(int order) {
  const Matrix S = definite(order);
  std::vector<double> c;
  for (int p = 0; p < order; ++p) {
    for (int q = 0; q <= p; ++q) c.push_back((p == q ? 1 : 2) * S(p, q));
  }
  RowsBuilder rows;
  const int entries = static_cast<int>(c.size());
  for (int i = 0; i < entries; ++i) {
    for (const double sign : {1, -1}) {
      rows.add(i, sign);
      rows.add(entries + i, 1);
      rows.end_row();
    }
    c.push_back(0.5);
  }
  Problem problem;
  problem.add(weighted(matrix_variable(Matrix::Zero(order, order))));
  problem.add(vector_block(Kind::kDiagonal, Vector::Zero(length(c)), rows.finish()));
  problem.c = std::move(c);
  return problem;
}

std::vector<NamedProblem> Samples::problems(int scale) {
  return {{"dense", lmis(15 * scale, Index{10} * scale)},
          {"dense", cut(40 + 25 * scale)},
          {"sparse plus low rank", design(200 * scale, Index{4} * scale, true)},
          {"working set", design(200 * scale, Index{4} * scale, false)},
          {"matrix variable", channel(14 * scale)},
          {"Zhang-Gao", inscribed(Index{60} * scale, 5 * scale)},
          {"conjugate gradients on the free set", precision(12 * scale * scale)}};
}

}  // namespace maxdet::testing
