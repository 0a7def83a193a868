#include "samples.hpp"

#include <numeric>

#include "cones/registry.hpp"
#include "linalg/product.hpp"
#include "presolve/reduction.hpp"

namespace maxdet::testing {
namespace {

Array<double> flattened(const Matrix& matrix) { return copy_of(matrix.reshaped()); }

Block matrix_with(const Matrix& constant, MatrixMap map) {
  map.order = constant.rows();
  return matrix_block(flattened(constant), std::move(map));
}

Block matrix_with(const Matrix& constant, EntriesBuilder& entries) {
  MatrixMap map;
  map.entries = entries.finish();
  return matrix_with(constant, map);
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
  EntriesBuilder entries;
  for (int p = 0; p < constant.rows(); ++p) {
    for (int q = 0; q <= p; ++q) entries.add(variable_at(p, q), p, q, 1);
  }
  return matrix_with(constant, entries);
}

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
  return Rows::dense(count, width, flattened(normal(width, count)));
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
  const Matrix constant = definite(order), stack = normal(order, order * variables);
  MatrixMap map;
  map.stack = packed_stack(flattened(stack), order);
  Indices all(variables);
  std::iota(all.begin(), all.end(), 0);
  map.stack_variables = std::move(all);
  return matrix_with(constant, map);
}

// From one entry for each coefficient to nearly all.
Block Samples::sparse_matrices(Index order, int variables) {
  const Matrix constant = definite(order);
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
  return matrix_with(constant, entries);
}

Block Samples::low_rank(Index order, Rows rows) {
  const Matrix constant = definite(order);
  MatrixMap map;
  map.vectors = flattened(normal(order, rows.count));
  map.mixing = std::move(rows);
  return matrix_with(constant, map);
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
  Matrix constant = Matrix::Zero(1 + order, cones);
  constant.row(0).setOnes();
  Indices matrix;
  for (int p = 0; p < order; ++p) {
    for (int q = 0; q < order; ++q) matrix.push_back(variable_at(p, q));
  }
  return make_block(second_order_cone(), Partition(cones, 1 + order), flattened(constant),
                    ImageMap{rows.finish(), flattened(vectors), std::move(matrix), order, order});
}

std::vector<NamedBlock> Samples::blocks(int m) {
  const auto cones = [](Rows rows) {
    Vector constant(8);
    constant << 2, 0.5, -1, 1, 3, 1, 1, -1;
    return make_block(second_order_cone(), Partition(Indices{3, 1, 4}), copy_of(constant),
                      std::move(rows));
  };
  const auto with_entries = [&](Block block) {
    auto& map = std::get<MatrixMap>(block.map);
    map.entries = std::get<MatrixMap>(sparse_matrices(map.order, m).map).entries;
    return block;
  };
  const auto framed = [&](Index order, Index width) {
    MatrixMap map = std::get<MatrixMap>(sparse_matrices(width, m).map);
    map.frame = flattened(normal(order, width));
    return matrix_with(definite(order), map);
  };
  const auto bordered = [](const Block& matrix, Rows border) {
    Vector constant(2 + matrix.size());
    constant << 2, 0.75, view(matrix.constant);
    return make_block(log_det_cone(), Partition(1, constant.size()), copy_of(constant),
                      BorderedMap{std::move(border), std::get<MatrixMap>(matrix.map)});
  };
  const auto exponentials = [](Rows rows) {
    Vector constant(9);
    constant << 1, 1, 1, -1, 0.5, 30, 4, 2, 0.5;
    return make_block(log_det_cone(), Partition(3, 3), copy_of(constant), std::move(rows));
  };
  // Eleven leave the last register partly empty, and the sparse ones differ in their variables.
  const auto together = [&](Index order, double weight) {
    Problem many;
    many.c = std::vector<double>(m);
    for (int i = 0; i < 11; ++i) {
      Block one = i % 2 == 0 ? dense_matrices(order, m) : sparse_matrices(order, 1 + i % m);
      many.add(weight > 0 ? weighted(std::move(one), weight) : std::move(one));
    }
    return small_matrices_together(many)->problem.blocks[0];
  };
  const Vector positive = Vector::LinSpaced(7, 1, 3);
  return {{"dense rows", linear_block(copy_of(positive), dense_rows(7, m))},
          {"sparse rows", linear_block(copy_of(positive), sparse_rows(7, m))},
          {"logarithms", weighted(linear_block(copy_of(positive), dense_rows(7, m)), 2.5)},
          {"dense cones", cones(dense_rows(8, m))},
          {"sparse cones", cones(sparse_rows(8, m))},
          {"image", image(5, 2, m)},
          {"dense matrices", dense_matrices(13, m)},
          {"weighted matrices", weighted(dense_matrices(5, m), 0.7)},
          {"sparse matrices", sparse_matrices(9, m)},
          {"large sparse matrices", sparse_matrices(70, m)},
          {"wide frame", framed(5, 9)},
          {"narrow frame", framed(9, 4)},
          {"vectors", low_rank(4, Rows::identity(m))},
          {"mixed vectors", low_rank(4, sparse_rows(11, m))},
          {"dense and sparse", with_entries(dense_matrices(6, m))},
          {"vectors and sparse", with_entries(low_rank(6, dense_rows(3, m)))},
          {"large vectors and sparse", with_entries(low_rank(100, sparse_rows(3, m)))},
          {"matrices of order 2", together(2, 0)},
          {"matrices of order 3", together(3, 0.7)},
          {"matrices of order 5", together(5, 0)},
          {"matrices of order 8", together(8, 0)},
          {"dense log det", bordered(dense_matrices(5, m), dense_rows(2, m))},
          {"sparse log det", bordered(sparse_matrices(9, m), sparse_rows(2, m))},
          {"framed log det", bordered(framed(5, 9), dense_rows(2, m))},
          {"log det of vectors", bordered(low_rank(4, sparse_rows(11, m)), dense_rows(2, m))},
          {"dense exponentials", exponentials(dense_rows(9, m))},
          {"sparse exponentials", exponentials(sparse_rows(9, m))}};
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
      std::get<MatrixMap>(block.map).write_coefficient(i, B);
      c[i] += B.trace();
    }
  }
  problem.c = copy_of(c);
  return problem;
}

Problem Samples::cut(int order) {
  EntriesBuilder entries;
  for (int i = 0; i < order; ++i) entries.add(i, i, i, 1);
  Problem problem;
  problem.c = copy_of(Vector::Ones(order));
  problem.add(matrix_with(-definite(order), entries));
  return problem;
}

// With floors, presolve shifts the weights. In a box there is no working set.
Problem Samples::design(int count, Index order, bool is_boxed) {
  Problem problem;
  problem.c = std::vector<double>(count);
  Block information = low_rank(order, Rows::identity(count));
  information.constant = std::vector<double>(order * order);
  problem.add(weighted(information));
  const Vector floors = Vector::Constant(count, (is_boxed ? 0.1 : -0.1) / count);
  problem.add(linear_block(copy_of(floors), Rows::identity(count)));
  RowsBuilder caps;
  for (int i = 0; i < count && is_boxed; ++i) {
    caps.add(i, -1);
    caps.end_row();
  }
  if (is_boxed) problem.add(linear_block(std::vector<double>(count, 0.1), caps.finish()));
  problem.A = Rows::dense(1, count, std::vector<double>(count, 1));
  problem.b = std::vector<double>{1};
  return problem;
}

Problem Samples::channel(int order) {
  Problem problem;
  problem.c = std::vector<double>(triangle(order));
  problem.add(weighted(matrix_variable(definite(order))));
  problem.add(matrix_variable(Matrix::Zero(order, order)));
  RowsBuilder rows;
  for (int p = 0; p < order; ++p) rows.add(variable_at(p, p), -1);
  rows.end_row();
  problem.add(linear_block(std::vector<double>{1.0 * order}, rows.finish()));
  return problem;
}

// The least power for a rate.
Problem Samples::rate(int order) {
  Problem problem;
  std::vector<double> c(triangle(order));
  for (int p = 0; p < order; ++p) c[variable_at(p, p)] = 1;
  problem.c = std::move(c);
  const Block received = matrix_variable(definite(order));
  Vector constant(2 + received.size());
  constant << -2.0 * order, 1, view(received.constant);
  RowsBuilder border;
  border.end_row();
  border.end_row();
  problem.add(make_block(log_det_cone(), Partition(1, constant.size()), copy_of(constant),
                         BorderedMap{border.finish(), std::get<MatrixMap>(received.map)}));
  problem.add(matrix_variable(Matrix::Zero(order, order)));
  return problem;
}

// Logarithms of flows, each of which shares a capacity with its neighbours. Some are tied, and
// some have a given sum.
Problem Samples::flows(int count) {
  constexpr int kWindow = 40;
  Problem problem;
  problem.c = std::vector<double>(count);
  problem.add(weighted(linear_block(std::vector<double>(count), Rows::identity(count))));
  RowsBuilder links, equalities;
  for (int first = 0; first + kWindow <= count; first += 2) {
    for (int i = first; i < first + kWindow; ++i) links.add(i, -1 - std::abs(normal(1, 1)(0)));
    links.end_row();
  }
  const Rows capacities = links.finish();
  problem.add(linear_block(std::vector<double>(capacities.count, 100), capacities));
  for (const Indices& row : {Indices{0, 9}, Indices{3, 4, 5}, Indices{0, 9}}) {
    for (const int i : row) equalities.add(i, 1);
    equalities.end_row();
  }
  problem.A = equalities.finish();
  problem.b = std::vector<double>(3, 1);
  return problem;
}

// The largest X under several matrices.
Problem Samples::lower_bound(int order) {
  Problem problem;
  problem.c = std::vector<double>(triangle(order));
  problem.add(weighted(matrix_variable(Matrix::Zero(order, order))));
  for (int k = 0; k < 2; ++k) {
    Block bound = matrix_variable(definite(order));
    std::get<MatrixMap>(bound.map).entries.value = std::vector<double>(triangle(order), -1);
    problem.add(bound);
  }
  return problem;
}

Problem Samples::many_rows(int count) {
  Problem problem;
  problem.c = copy_of(Vector::Ones(4));
  problem.add(linear_block(copy_of(Vector::Ones(count)), dense_rows(count, 4)));
  return problem;
}

std::vector<NamedProblem> Samples::with_side_rows() {
  std::vector<NamedProblem> problems{{"Zhang-Gao", inscribed(60, 5)},
                                     {"conjugate gradients on the free set", precision(12)}};
  for (NamedProblem& each : problems) {
    RowsBuilder corner;
    corner.add(0, -1);
    corner.end_row();
    each.problem.add(linear_block(std::vector<double>{0.1}, corner.finish()));
  }
  return problems;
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
  problem.add(linear_block(copy_of(Vector::Zero(length(c))), rows.finish()));
  problem.c = std::move(c);
  return problem;
}

std::vector<NamedProblem> Samples::problems(int scale) {
  return {{"dense", lmis(15 * scale, Index{10} * scale)},
          {"dense", cut(40 + 25 * scale)},
          {"sparse plus low rank", design(200 * scale, Index{4} * scale, true)},
          {"working set", design(200 * scale * scale, Index{4} * scale, false)},
          {"sparse", flows(200 * scale * scale)},
          {"matrix variable", channel(14 * scale)},
          {"matrix variable", rate(14 * scale)},
          {"Zhang-Gao", inscribed(Index{60} * scale, 5 * scale)},
          {"conjugate gradients on the free set", precision(12 * scale * scale)}};
}

}  // namespace maxdet::testing
