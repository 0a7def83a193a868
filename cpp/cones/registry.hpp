// The cones, each of which has a file of its own, and the names by which Python asks for them.
#pragma once

#include <string_view>

#include "cones/cone.hpp"

namespace maxdet {

const Cone& nonnegative_cone();
const Cone& second_order_cone();
const Cone& semidefinite_cone();
// The same cone, for a block of many matrices of one small order, whose map is `Rows`.
const Cone& small_matrices_cone();
const Cone& log_det_cone();

// Null if there is none.
inline const Cone* cone_named(std::string_view name) {
  if (name == "nonnegative") return &nonnegative_cone();
  if (name == "second-order") return &second_order_cone();
  if (name == "semidefinite") return &semidefinite_cone();
  if (name == "log-det") return &log_det_cone();
  return nullptr;
}

// The inequalities constant + rows x >= 0.
inline Block linear_block(Array<double> constant, Rows rows) {
  const Partition partition(rows.count, 1);
  return make_block(nonnegative_cone(), partition, std::move(constant), std::move(rows));
}

// The inequality constant + map(x) >= 0 on a symmetric matrix.
inline Block matrix_block(Array<double> constant, MatrixMap map) {
  const Partition partition(1, map.size());
  return make_block(semidefinite_cone(), partition, std::move(constant), std::move(map));
}

}  // namespace maxdet
