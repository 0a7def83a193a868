#include "problem/terms.hpp"

#include <cmath>

#include "linalg/elementwise.hpp"
#include "linalg/scratch.hpp"
#include "linalg/triangles.hpp"
#include "problem/operators.hpp"

namespace maxdet {
namespace {

void add_coefficient_norms(const BlockData& block, Vector& norms) {
  for (Index i = 0; i < block.indices.size(); ++i) {
    const ConstVectorView B(block.coefficient(i), block.dimension());
    double diagonal = 0;
    for (Index q = 0; q < block.order; ++q) diagonal += square(B[column_start(block.order, q)]);
    norms[block.indices[i]] += std::sqrt(2 * B.squaredNorm() - diagonal);
  }
  const Entries& entries = block.entries;
  double squares = 0;
  for (Index at = 0; at < entries.size(); ++at) {
    squares += (entries.row[at] == entries.column[at] ? 1 : 2) * square(entries.value[at]);
    if (at + 1 < entries.size() && entries.variable[at + 1] == entries.variable[at]) continue;
    norms[entries.variable[at]] += std::sqrt(std::exchange(squares, 0));
  }
  if (block.rows.count == 0) return;
  const Vector lengths = block.vector_columns().colwise().squaredNorm();
  add_adjoint(block.rows, lengths, norms, Taking::kMagnitudes);
}

}  // namespace

Terms::Terms(const Problem& problem) : problem_(problem) {
  RowsBuilder rows;
  Vector norms = Vector::Zero(problem.variables());
  for (const BlockData& block : problem.blocks) {
    if (block.is_matrix()) {
      add_coefficient_norms(block, norms);
      for (const int variable : support_of(block)) {
        rows.add(variable, std::exchange(norms[variable], 0));
      }
    }
    rows.end_row();
  }
  matrix_norms_ = rows.finish();
}

void Terms::of_constraints(ConstVectorRef x, VectorRef out) const {
  Scratch outer;
  VectorView magnitudes = outer.vector(x.size());
  magnitudes = x.cwiseAbs();
  out.setZero();
  for (Index j = 0; j < length(problem_.blocks); ++j) {
    const BlockData& block = problem_.blocks[j];
    auto own = out.segment(block.first_constraint, block.constraints());
    if (block.is_matrix()) {
      matrix_norms_.for_each(j, [&](int i, double norm) { own[0] += norm * magnitudes[i]; });
    } else if (block.is_cone()) {
      Scratch scratch;
      VectorView entries = scratch.vector(block.size());
      add_linear(block, magnitudes, entries.setZero(), Taking::kMagnitudes);
      block.for_each_constraint(
          [&](Index i, Index start, Index size) { own[i] = entries.segment(start, size).sum(); });
    } else {
      add_linear(block, magnitudes, own, Taking::kMagnitudes);
    }
  }
}

void Terms::of_dual_equations(ConstVectorRef norms, ConstVectorRef y, VectorRef out) const {
  Scratch outer;
  VectorView magnitudes = outer.vector(y.size());
  magnitudes = y.cwiseAbs();
  add_adjoint(problem_.A, magnitudes, out.setZero(), Taking::kMagnitudes);
  for (Index j = 0; j < length(problem_.blocks); ++j) {
    const BlockData& block = problem_.blocks[j];
    const auto own = norms.segment(block.first_constraint, block.constraints());
    if (block.is_matrix()) {
      matrix_norms_.for_each(j, [&](int i, double norm) { out[i] += norm * own[0]; });
    } else if (block.is_cone()) {
      Scratch scratch;
      VectorView entries = scratch.vector(block.size());
      block.for_each_constraint(
          [&](Index i, Index start, Index size) { entries.segment(start, size).fill(own[i]); });
      add_adjoint(block, entries, out, Taking::kMagnitudes);
    } else {
      add_adjoint(block, own, out, Taking::kMagnitudes);
    }
  }
}

void constraint_norms(const Problem& problem, ConstVectorRef flat, VectorRef out) {
  for_each_constraint(problem, [&](const BlockData&, Index i, Index start, Index size) {
    const auto own = flat.segment(start, size);
    out[i] = size == 1 ? std::abs(own[0]) : std::sqrt(inner(own, own));
  });
}

}  // namespace maxdet
