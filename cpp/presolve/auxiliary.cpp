#include "presolve/auxiliary.hpp"

#include "problem/operators.hpp"

namespace maxdet {
namespace {

BlockData inequalities(std::vector<double> constant, Rows rows) {
  BlockData block;
  block.order = rows.count;
  block.constant = std::move(constant);
  block.rows = std::move(rows);
  return block;
}

// Adds the variable s, with the coefficient `identity`.
BlockData relaxed(BlockData block, int s, ConstVectorRef identity) {
  if (block.is_matrix()) {
    EntriesBuilder entries;
    const Entries& own = block.entries;
    for (Index at = 0; at < own.size(); ++at) {
      entries.add(own.variable[at], own.row[at], own.column[at], own.value[at]);
    }
    for (int p = 0; p < block.order; ++p) entries.add(s, p, p, identity[p * (block.order + 1)]);
    block.entries = entries.finish();
    return block;
  }
  RowsBuilder rows;
  for (Index row = 0; row < block.order; ++row) {
    block.rows.for_each(row, [&](int i, double value) { rows.add(i, value); });
    rows.add(s, identity[row * (block.size() / block.order)]);
    rows.end_row();
  }
  block.rows = rows.finish();
  return block;
}

// A row whose diagonal entry has no coefficients must vanish. The cone alone enforces that only to
// the root of the accuracy, so its entries become equalities, up to two for each variable.
void add_vanishing_entries(const BlockData& block, Index variables, RowsBuilder& equalities) {
  Matrix counts = Matrix::Zero(block.order, block.order), unit = counts;
  add_linear(block, Vector::Ones(variables), VectorView(counts.data(), counts.size()),
             Taking::kPattern);
  Vector row(variables);
  for (Index q = 0, added = 0; q < block.order; ++q) {
    for (Index p = q + 1; p < block.order && added < 2 * variables; ++p) {
      if (counts(p, q) == 0 || (counts(p, p) > 0 && counts(q, q) > 0)) continue;
      unit(p, q) = unit(q, p) = 1;
      add_adjoint(block, VectorView(unit.data(), unit.size()), row.setZero());
      unit(p, q) = unit(q, p) = 0;
      for (int i = 0; i < variables; ++i) equalities.add(i, row[i]);
      equalities.end_row();
      ++added;
    }
  }
}

}  // namespace

Problem feasibility_problem(const Problem& problem, const Units& units, double depth) {
  const int s = static_cast<int>(problem.variables());
  Problem phase;
  phase.c = copy_of(Vector::Unit(s + 1, s));
  phase.A = problem.A;
  phase.b = problem.b;
  for (BlockData block : problem.blocks) {
    block.weights = {};
    phase.add(relaxed(block, s, block.part(units.identity)));
  }
  RowsBuilder bound;
  bound.add(s, 1);
  bound.end_row();
  phase.add(inequalities({depth}, bound.finish()));
  return phase;
}

Problem recession_problem(const Problem& problem, const Units& units) {
  Problem recession;
  recession.c = copy_of(view(problem.c) / units.cost);
  RowsBuilder equalities;
  for (Index row = 0; row < problem.equalities(); ++row) {
    problem.A.for_each(row, [&](int i, double value) { equalities.add(i, value); });
    equalities.end_row();
  }
  for (const BlockData& block : problem.blocks) {
    if (block.is_matrix()) add_vanishing_entries(block, problem.variables(), equalities);
  }
  recession.A = equalities.finish();
  recession.b = std::vector<double>(recession.A.count);
  for (BlockData block : problem.blocks) {
    block.weights = {};
    block.constant = std::vector<double>(block.constant.size());
    recession.add(block);
  }
  RowsBuilder box;
  for (int i = 0; i < problem.variables(); ++i) {
    for (const double sign : {1, -1}) {
      box.add(i, sign / units.variable[i]);
      box.end_row();
    }
  }
  recession.add(inequalities(std::vector<double>(2 * problem.variables(), 1), box.finish()));
  return recession;
}

Problem equalities_problem(const Problem& problem) {
  RowsBuilder rows;
  std::vector<double> constant;
  for (const double sign : {1, -1}) {
    for (Index row = 0; row < problem.equalities(); ++row) {
      problem.A.for_each(row, [&](int i, double value) { rows.add(i, sign * value); });
      rows.end_row();
      constant.push_back(-sign * problem.b[row]);
    }
  }
  Problem both;
  both.c = std::vector<double>(problem.variables());
  both.add(inequalities(std::move(constant), rows.finish()));
  return both;
}

}  // namespace maxdet
