#include "termination/terms.hpp"

namespace maxdet {
namespace {

constexpr Entrywise kMagnitudes = Entrywise::kMagnitudes;

// `zeros` is workspace, one for each variable.
Rows norms_as_row(const Block& block, const MatrixMap& map, Vector& zeros) {
  const Index m = zeros.size();
  if (map.entries.size() + map.mixing.stored() + map.stack_variables.size() >= m) {
    std::vector<double> norms(m);
    map.add_coefficient_norms(VectorView(norms.data(), m));
    return Rows::dense(1, m, std::move(norms));
  }
  map.add_coefficient_norms(zeros);
  RowsBuilder row;
  for (const int i : block.support()) row.add(i, std::exchange(zeros[i], 0));
  row.end_row();
  return row.finish();
}

}  // namespace

Terms::Terms(const Problem& data) : problem(data), norms_(data.blocks.size()) {
  Vector zeros = Vector::Zero(problem.variables());
  for (Index j = 0; j < length(norms_); ++j) {
    const Block& block = problem.blocks[j];
    if (const auto* map = block.stored_as<MatrixMap>())
      norms_[j] = norms_as_row(block, *map, zeros);
  }
}

void Terms::of_constraints(ConstVectorRef x, VectorRef out) const {
  Scratch outer;
  VectorView magnitudes = outer.vector(x.size());
  magnitudes = x.cwiseAbs();
  out.setZero();
  for (Index j = 0; j < length(norms_); ++j) {
    const Block& block = problem.blocks[j];
    auto own = out.segment(block.first_constraint, block.constraints());
    if (const std::optional<Rows>& row = norms_[j]) {
      row->add_linear(magnitudes, own);
    } else if (block.size() == own.size()) {
      block.add_linear(magnitudes, own, kMagnitudes);
    } else {
      Scratch scratch;
      VectorView entries = scratch.vector(block.size());
      block.add_linear(magnitudes, entries.setZero(), kMagnitudes);
      block.for_each_constraint(
          [&](Index i, Index start, Index size) { own[i] = entries.segment(start, size).sum(); });
    }
  }
}

void Terms::of_dual_equations(ConstVectorRef norms, ConstVectorRef y, VectorRef out) const {
  Scratch outer;
  VectorView magnitudes = outer.vector(y.size());
  problem.A.add_adjoint(magnitudes = y.cwiseAbs(), out.setZero(), kMagnitudes);
  for (Index j = 0; j < length(norms_); ++j) {
    const Block& block = problem.blocks[j];
    const auto own = norms.segment(block.first_constraint, block.constraints());
    if (const std::optional<Rows>& row = norms_[j]) {
      row->add_adjoint(own, out);
    } else if (block.size() == own.size()) {
      block.add_adjoint(own, out, kMagnitudes);
    } else {
      Scratch scratch;
      VectorView entries = scratch.vector(block.size());
      block.for_each_constraint(
          [&](Index i, Index start, Index size) { entries.segment(start, size).fill(own[i]); });
      block.add_adjoint(entries, out, kMagnitudes);
    }
  }
}

void constraint_norms(const Problem& problem, ConstVectorRef flat, VectorRef out) {
  for (const Block& block : problem.blocks) {
    auto own = out.segment(block.first_constraint, block.constraints());
    if (block.size() == own.size()) {
      own = block.part(flat).cwiseAbs();
      continue;
    }
    block.for_each_constraint([&](Index i, Index start, Index size) {
      own[i] = norm_of(block.part(flat).segment(start, size));
    });
  }
}

}  // namespace maxdet
