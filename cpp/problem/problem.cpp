#include "problem/problem.hpp"

#include "linalg/elementwise.hpp"
#include "linalg/triangles.hpp"

namespace maxdet {

Array<double> copy_of(ConstVectorRef values) {
  return std::vector<double>(values.data(), values.data() + values.size());
}

Index Rows::nonzeros(Index row) const {
  if (storage == Storage::kSparse) return starts[row + 1] - starts[row];
  if (!is_dense()) return 1;
  return std::lround(pattern_of(ConstVectorView(values.data() + row * width, width)).sum());
}

void RowsBuilder::add(int column, double value) {
  if (value == 0) return;
  columns_.push_back(column);
  values_.push_back(value);
}

Rows RowsBuilder::finish() {
  const Index count = length(starts_) - 1;
  return {Rows::Storage::kSparse, count, 0, std::move(values_), std::move(starts_),
          std::move(columns_)};
}

void EntriesBuilder::add(int variable, int row, int column, double value) {
  if (value == 0) return;
  variable_.push_back(variable);
  row_.push_back(row);
  column_.push_back(column);
  value_.push_back(value);
}

Entries EntriesBuilder::finish() {
  return {std::move(variable_), std::move(row_), std::move(column_), std::move(value_)};
}

void BlockData::write_coefficient(Index i, MatrixRef B) const {
  add_unpacked(coefficient(i), B.setZero());
}

Index BlockData::size() const {
  if (kind == Kind::kImageNorms) return order * (1 + image_height());
  return is_matrix() ? order * order : order;
}

Index BlockData::constraints() const {
  if (kind == Kind::kSecondOrder) return indices.size();
  return is_matrix() ? 1 : order;
}

void Problem::add(BlockData block) {
  block.offset = size;
  block.first_constraint = constraints;
  size += block.size();
  constraints += block.constraints();
  blocks.push_back(std::move(block));
}

Index Problem::degree_of_F() const {
  Index degree = 0;
  for (const BlockData& block : blocks) degree += block.in_G() ? 0 : block.degree();
  return degree;
}

std::pair<double, double> Problem::weight_range() const {
  double least = kInfinity, most = 0;
  for (const BlockData& block : blocks) {
    for (const double weight : block.weights) {
      least = std::min(least, weight);
      most = std::max(most, weight);
    }
  }
  return {least, most};
}

Array<double> packed_stack(const Array<double>& matrices, Index order) {
  const Index count = matrices.size() / (order * order);
  std::vector<double> stack(count * triangle(order));
  for (Index i = 0; i < count; ++i) {
    pack_lower(ConstMatrixView(&matrices[i * order * order], order, order),
               &stack[i * triangle(order)]);
  }
  return stack;
}

Indices support_of(const BlockData& block) {
  std::vector<bool> seen;
  Indices support;
  const auto note = [&](int variable, double /*coefficient*/ = 0) {
    if (variable >= length(seen)) seen.resize(2 * static_cast<std::size_t>(variable) + 1);
    if (!seen[variable]) support.push_back(variable);
    seen[variable] = true;
  };
  const Rows& rows = block.rows;
  for (Index row = 0; row < rows.count && !(rows.is_dense() && length(support) == rows.width);
       ++row) {
    rows.for_each(row, note);
  }
  for (const int variable : block.entries.variable) note(variable);
  if (block.kind != Kind::kSecondOrder) {
    for (const int variable : block.indices) note(variable);
  }
  std::sort(support.begin(), support.end());
  return support;
}

Point::Point(const Problem& problem)
    : x(Vector::Zero(problem.variables())),
      y(Vector::Zero(problem.equalities())),
      S(Vector::Zero(problem.size)),
      Z(Vector::Zero(problem.size)) {}

}  // namespace maxdet
