// Seeded blocks of every kind and storage, and problems for each linear solver and specialist.
#pragma once

#include <random>
#include <string>

#include "problem/problem.hpp"

namespace maxdet::testing {

struct NamedBlock {
  std::string name;
  Block data;
};

struct NamedProblem {
  std::string system;  // the one that should solve it
  Problem problem;
};

class Samples {
 public:
  Matrix normal(Index rows, Index columns);
  Matrix definite(Index order);

  // In this many variables, at least six, and interior near x = 0.
  std::vector<NamedBlock> blocks(int variables);
  // Sizes grow with `scale`.
  std::vector<NamedProblem> problems(int scale);
  // For the specialists that hold a row which binds.
  std::vector<NamedProblem> with_side_rows();
  Problem lower_bound(int order);
  Problem many_rows(int count);
  Problem lmis(int variables, Index order);

 private:
  Rows dense_rows(Index count, Index width);
  Rows sparse_rows(Index count, int width);
  Block dense_matrices(Index order, int variables);
  Block sparse_matrices(Index order, int variables);
  Block low_rank(Index order, Rows rows);
  Block image(Index cones, int order, int variables);

  Problem cut(int order);
  Problem design(int count, Index order, bool is_boxed);
  Problem channel(int order);
  Problem rate(int order);
  Problem flows(int count);
  Problem inscribed(Index facets, int order);
  Problem precision(int order);

  std::mt19937 generator_{1996};  // NOLINT(bugprone-random-generator-seed): tests repeat
};

}  // namespace maxdet::testing
