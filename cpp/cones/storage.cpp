#include "cones/storage.hpp"

#include <cmath>

#include "cones/registry.hpp"
#include "cones/semidefinite/coefficients.hpp"
#include "linalg/triangles.hpp"

namespace maxdet {
namespace {

// Fractions of nonzeros below which sparse storage is the faster, and above which dense storage is.
constexpr double kMostlyZeros = 0.15, kMostlyFull = 0.3;
// Below this order, vectors and whole matrices save nothing.
constexpr Index kMinOrder = 3;
// Within this, a product of two entries is a third.
constexpr double kSameProduct = 16 * kEpsilon;

bool is_mostly_zeros(const Array<double>& values) {
  constexpr Index kChunk = 1024;
  const double most = kMostlyZeros * values.size();
  double nonzeros = 0;
  for (Index first = 0; first < values.size() && nonzeros < most; first += kChunk) {
    nonzeros += pattern_of({values.data() + first, std::min(kChunk, values.size() - first)}).sum();
  }
  return nonzeros < most;
}

// Only a long one is worth the look.
bool is_identity(const Rows& rows) {
  constexpr Index kLong = 512;
  if (rows.count < kLong || rows.columns.size() != rows.count) return false;
  int differences = 0;
  for (int i = 0; i < rows.count; ++i) differences |= (rows.starts[i] ^ i) | (rows.columns[i] ^ i);
  return differences == 0 && view(rows.values).minCoeff() == 1 && view(rows.values).maxCoeff() == 1;
}

Rows best_rows(const Rows& rows) {
  if (is_identity(rows)) return Rows::identity(rows.count);
  if (!rows.is_dense() || !is_mostly_zeros(rows.values)) return rows;
  RowsBuilder sparse;
  for (Index row = 0; row < rows.count; ++row) sparse.copy_row(rows, row);
  return sparse.finish();
}

// Collects coefficients of the form factor v v'.
class RankOnes {
 public:
  // Takes the matrix, of which the lower triangle is read, if it has that form.
  bool take(int variable, ConstMatrixRef B) {
    Index pivot = 0;
    if (B.diagonal().cwiseAbs().maxCoeff(&pivot) == 0) return false;
    const double factor = B(pivot, pivot);
    const auto v = [&](Index p) { return B(std::max(p, pivot), std::min(p, pivot)) / factor; };
    for (Index q = 0; q < B.rows(); ++q) {
      const double along = factor * v(q);
      for (Index p = q; p < B.rows(); ++p) {
        if (std::abs(B(p, q) - v(p) * along) > kSameProduct * std::abs(B(p, q))) return false;
      }
    }
    for (Index p = 0; p < B.rows(); ++p) vectors_.push_back(v(p));
    rows_.add(variable, factor);
    rows_.end_row();
    return true;
  }

  bool empty() const { return vectors_.empty(); }
  void store(MatrixMap& map) {
    map.vectors = std::move(vectors_);
    map.mixing = rows_.finish();
  }

 private:
  std::vector<double> vectors_;
  RowsBuilder rows_;
};

void stack_to_entries(MatrixMap& map) {
  EntriesBuilder entries;
  for (Index i = 0; i < map.stack_variables.size(); ++i) {
    const double* entry = map.coefficient(i);
    for (int q = 0; q < map.order; ++q) {
      for (int p = q; p < map.order; ++p) entries.add(map.stack_variables[i], p, q, *entry++);
    }
  }
  map.entries = entries.finish();
  map.stack = {};
  map.stack_variables = {};
}

void stack_to_vectors(MatrixMap& map) {
  RankOnes found;
  Matrix B(map.order, map.order);
  for (Index i = 0; i < map.stack_variables.size(); ++i) {
    map.write_coefficient(i, B);
    if (!found.take(map.stack_variables[i], B) && !B.isZero(0)) return;
  }
  found.store(map);
  map.stack = {};
  map.stack_variables = {};
}

void entries_to_vectors(MatrixMap& map) {
  const Entries& entries = map.entries;
  RankOnes found;
  Matrix B;
  std::vector<bool> is_taken(entries.size());
  entries.for_each_coefficient([&](int variable, Index begin, Index end) {
    if (end - begin < 2 * map.order) return;
    if (B.size() == 0) B.setZero(map.order, map.order);
    for (Index at = begin; at < end; ++at)
      B(entries.row[at], entries.column[at]) = entries.value[at];
    if (found.take(variable, B)) std::fill(is_taken.begin() + begin, is_taken.begin() + end, true);
    for (Index at = begin; at < end; ++at) B(entries.row[at], entries.column[at]) = 0;
  });
  if (found.empty()) return;
  EntriesBuilder rest;
  for (Index at = 0; at < entries.size(); ++at) {
    if (is_taken[at]) continue;
    rest.add(entries.variable[at], entries.row[at], entries.column[at], entries.value[at]);
  }
  found.store(map);
  map.entries = rest.finish();
}

void entries_to_stack(MatrixMap& map) {
  const Entries& entries = map.entries;
  Indices variables;
  entries.for_each_coefficient([&](int variable, Index, Index) { variables.push_back(variable); });
  if (entries.size() <= kMostlyFull * length(variables) * map.dimension()) return;
  std::vector<double> stack(variables.size() * map.dimension());
  Index count = 0;
  entries.for_each_coefficient([&](int, Index begin, Index end) {
    double* B = &stack[count++ * map.dimension()];
    for (Index at = begin; at < end; ++at) {
      const int p = entries.row[at], q = entries.column[at];
      B[column_start(map.order, q) + p - q] = entries.value[at];
    }
  });
  map.stack = std::move(stack);
  map.stack_variables = std::move(variables);
  map.entries = {};
}

// Terms of opposite signs may leave only round-off, which would pass for a coefficient in tiny
// units.
void drop_cancelled(MatrixMap& map, Index variable_count) {
  if (map.mixing.values.empty() || view(map.mixing.values).minCoeff() >= 0) return;
  MatrixMap part = map;
  part.entries = {};
  Vector value = Vector::Zero(map.size()), terms = value;
  Vector forms = Vector::Zero(variable_count), form_terms = forms;
  // One quadratic form, with no pattern to it, clears nearly all variables at once.
  const Vector probe = Vector::LinSpaced(map.order, 2, 3).cwiseSqrt();
  multiply(MatrixView(value.data(), map.order, map.order), probe, probe.transpose());
  part.add_adjoint(value, forms);
  part.add_adjoint(value, form_terms, Entrywise::kMagnitudes);
  std::vector<bool> is_cancelled(variable_count);
  for (Index i = 0; i < variable_count; ++i) {
    if (!(std::abs(forms[i]) < kSameProduct * form_terms[i])) continue;
    part.add_linear(Vector::Unit(variable_count, i), value.setZero());
    part.add_linear(Vector::Unit(variable_count, i), terms.setZero(), Entrywise::kMagnitudes);
    is_cancelled[i] = (value.array().abs() <= kSameProduct * terms.array()).all();
  }
  if (std::find(is_cancelled.begin(), is_cancelled.end(), true) == is_cancelled.end()) return;
  RowsBuilder rest;
  for (Index row = 0; row < map.mixing.count; ++row) {
    map.mixing.for_each(row,
                        [&](int i, double factor) { rest.add(i, is_cancelled[i] ? 0 : factor); });
    rest.end_row();
  }
  map.mixing = rest.finish();
}

// Many vectors for each variable are cheaper multiplied out, unless the variables are so many that
// only a few of them will be used.
void vectors_to_stack(MatrixMap& map, const Block& block, Index variable_count) {
  if (map.mixing.count <= 2 * variable_count && !map.mixing.is_dense()) return;
  Indices variables = block.support();
  const double count = length(variables);
  if (count > 2 * map.dimension() && map.mixing.stored() <= map.mixing.count) return;
  if (dense_flops(count, map.order) >= LowRankCoefficients(map).flops()) return;
  std::vector<double> stack(variables.size() * map.dimension());
  Vector B(map.size());
  for (Index i = 0; i < length(variables); ++i) {
    map.add_linear(Vector::Unit(variable_count, variables[i]), B.setZero());
    pack_lower(MatrixView(B.data(), map.order, map.order), &stack[i * map.dimension()]);
  }
  map.stack = std::move(stack);
  map.stack_variables = std::move(variables);
  map.entries = {};
  map.vectors = {};
  map.mixing = {};
}

void choose_storage(MatrixMap& map, const Block& block, Index variables) {
  if (!map.frame.empty()) return;
  map.mixing = best_rows(map.mixing);
  drop_cancelled(map, variables);
  if (is_mostly_zeros(map.stack)) stack_to_entries(map);
  if (map.order < kMinOrder) return;
  if (!map.stack.empty()) {
    stack_to_vectors(map);
  } else if (map.mixing.count > 0) {
    vectors_to_stack(map, block, variables);
  } else {
    entries_to_vectors(map);
    if (map.mixing.count == 0) entries_to_stack(map);
  }
}

void choose_storage(Rows& rows, const Block&, Index) { rows = best_rows(rows); }

void choose_storage(ImageMap& map, const Block&, Index) { map.heads = best_rows(map.heads); }

void choose_storage(BorderedMap& map, const Block&, Index variables) {
  map.border = best_rows(map.border);
  choose_storage(map.matrix, matrix_block({}, map.matrix), variables);
}

}  // namespace

Rows with_best_storage(const Rows& rows) { return best_rows(rows); }

Block with_best_storage(Block block, Index variables) {
  std::visit([&](auto& map) { choose_storage(map, block, variables); }, block.map);
  return block;
}

Problem with_best_storage(const Problem& problem) {
  Problem stored = problem;
  stored.A = best_rows(problem.A);
  for (Block& block : stored.blocks)
    block = with_best_storage(std::move(block), problem.variables());
  return stored;
}

}  // namespace maxdet
