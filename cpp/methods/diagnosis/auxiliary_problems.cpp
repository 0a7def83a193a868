#include "methods/diagnosis/auxiliary_problems.hpp"

#include "cones/product_cone.hpp"
#include "cones/registry.hpp"

namespace maxdet {
namespace {

// A row whose diagonal entry is zero for every x must vanish. The cone alone enforces that only to
// the root of the accuracy, so its entries become equalities, up to two for each variable.
void add_vanishing_entries(const Block& block, Index variables, RowsBuilder& equalities,
                           std::vector<double>& b, std::vector<Twins>& places) {
  if (block.size() == block.constraints()) return;
  Vector counts = pattern_of(view(block.constant)), unit = Vector::Zero(block.size());
  Vector bounds(block.size()), row(variables);
  block.add_linear(Vector::Ones(variables), counts, Entrywise::kPattern);
  Index added = 0;
  block.for_each_constraint([&](Index, Index start, Index size) {
    block.cone->envelope(counts.segment(start, size), bounds.segment(start, size));
    for (Index at = start; at < start + size && added < 2 * variables; ++at) {
      if (counts[at] == 0 || bounds[at] > 0) continue;
      const Index twin = start + block.cone->twin(size, at - start);
      if (twin < at) continue;
      unit[at] = unit[twin] = 1;
      block.add_adjoint(unit, row.setZero());
      b.push_back(-unit.dot(view(block.constant)));
      unit[at] = unit[twin] = 0;
      for (int i = 0; i < variables; ++i) equalities.add(i, row[i]);
      equalities.end_row();
      places.emplace_back(block.offset + at, block.offset + twin);
      ++added;
    }
  });
}

// Row `blank` of each log-det cone, r or v, becomes 1 >= 0, and visit(rows, row) sees what it was.
template <class Visit>
Problem with_cones_split(const Problem& problem, Index blank, const Visit& visit) {
  Problem split;
  split.c = problem.c;
  split.A = problem.A;
  split.b = problem.b;
  for (const Block& block : problem.blocks) {
    if (block.cone != &log_det_cone()) {
      split.add(block);
      continue;
    }
    const auto* both = block.stored_as<BorderedMap>();
    const Rows& rows = both ? both->border : std::get<Rows>(block.map);
    Vector constant = view(block.constant), marks(block.size());
    RowsBuilder kept;
    for (Index row = 0; row < rows.count; ++row) {
      const bool is_blank = row % block.partition.size_of(0) == blank;
      kept.copy_row(rows, row, is_blank ? 0 : 1);
      if (is_blank) visit(rows, row);
      if (is_blank) constant[row] = 1;
    }
    split.add(linear_block(copy_of(constant.head(rows.count)), kept.finish()));
    if (both) split.add(matrix_block(copy_of(constant.tail(both->matrix.size())), both->matrix));
    block.cone->mark_definite(block, marks);
    if (marks.sum() < block.size() - block.cone->border() * block.constraints()) continue;
    Block& last = split.blocks.back();
    split.degree_of_F -= last.degree;
    last.weights = std::vector<double>(last.constraints(), 1);
  }
  return split;
}

}  // namespace

Problem domain_problem(const Problem& problem) {
  return with_cones_split(problem, 0, [](const Rows&, Index) {});
}

Problem face_problem(const Problem& problem) {
  RowsBuilder equalities;
  for (Index row = 0; row < problem.equalities(); ++row) equalities.copy_row(problem.A, row);
  Problem face = with_cones_split(problem, 1, [&](const Rows& rows, Index row) {
    if (rows.nonzeros(row) > 0) equalities.copy_row(rows, row);
  });
  face.A = equalities.finish();
  face.b = std::vector<double>(face.A.count);
  return face;
}

Problem with_vanishing_entries(Problem problem, std::vector<Twins>& places) {
  RowsBuilder equalities;
  for (Index row = 0; row < problem.equalities(); ++row) equalities.copy_row(problem.A, row);
  std::vector<double> b(problem.b.begin(), problem.b.end());
  for (const Block& block : problem.blocks) {
    add_vanishing_entries(block, problem.variables(), equalities, b, places);
  }
  problem.A = equalities.finish();
  problem.b = std::move(b);
  return problem;
}

Problem diagonal_problem(const Problem& problem, Indices& places) {
  Problem diagonal;
  diagonal.c = problem.c;
  diagonal.A = problem.A;
  diagonal.b = problem.b;
  Vector unit = Vector::Zero(problem.size), row(problem.variables());
  for (const Block& block : problem.blocks) {
    if (!block.cone->is_symmetric()) continue;
    const Index first = length(places);
    for_each_row(block, [&](Index, Index, Index at) { places.push_back(static_cast<int>(at)); });
    if (block.scalar_rows()) {
      diagonal.add(block);
      continue;
    }
    RowsBuilder rows;
    std::vector<double> constant;
    for (Index k = first; k < length(places); ++k) {
      unit[places[k]] = 1;
      block.add_adjoint(block.part(unit), row.setZero());
      unit[places[k]] = 0;
      for (int i = 0; i < row.size(); ++i) rows.add(i, row[i]);
      rows.end_row();
      constant.push_back(block.constant[places[k] - block.offset]);
    }
    Block own = linear_block(std::move(constant), rows.finish());
    if (block.in_G()) own.weights = std::vector<double>(own.size(), 1);
    diagonal.add(std::move(own));
  }
  return diagonal;
}

Problem feasibility_problem(const Problem& problem, const Equilibration& units, double depth) {
  const int s = static_cast<int>(problem.variables());
  Problem phase;
  phase.c = copy_of(Vector::Unit(s + 1, s));
  phase.A = problem.A;
  phase.b = problem.b;
  for (Block block : problem.blocks) {
    block.weights = {};
    const auto identity = block.part(units.identity);
    std::visit([&](auto& map) { map = map.with_variable(s, identity); }, block.map);
    phase.add(std::move(block));
  }
  RowsBuilder bound;
  bound.add(s, 1);
  bound.end_row();
  phase.add(linear_block(std::vector{depth}, bound.finish()));
  return phase;
}

Problem recession_problem(const Problem& problem, const Equilibration& units) {
  Problem recession;
  recession.c = copy_of(view(problem.c) / units.cost);
  recession.A = problem.A;
  recession.b = std::vector<double>(recession.A.count);
  for (Block block : problem.blocks) {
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
  recession.add(linear_block(std::vector<double>(2 * problem.variables(), 1), box.finish()));
  std::vector<Twins> places;
  return with_vanishing_entries(std::move(recession), places);
}

Problem equalities_problem(const Problem& problem) {
  RowsBuilder rows;
  std::vector<double> constant;
  for (const double sign : {1, -1}) {
    for (Index row = 0; row < problem.equalities(); ++row) {
      rows.copy_row(problem.A, row, sign);
      constant.push_back(-sign * problem.b[row]);
    }
  }
  Problem both;
  both.c = std::vector<double>(problem.variables());
  both.add(linear_block(std::move(constant), rows.finish()));
  return both;
}

}  // namespace maxdet
