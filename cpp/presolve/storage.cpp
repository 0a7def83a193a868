#include "presolve/storage.hpp"

#include <cmath>

#include "blocks/coefficients.hpp"
#include "linalg/triangles.hpp"
#include "problem/operators.hpp"

namespace maxdet {
namespace {

// Shares of nonzeros below which sparse storage is the faster, and above which dense storage is.
constexpr double kMostlyZeros = 0.15, kMostlyFull = 0.3;
// Below this order, vectors and whole matrices save nothing.
constexpr Index kLeastOrder = 3;
// Within this, a product of two entries is a third.
constexpr double kSameProduct = 16 * kEpsilon;

bool is_mostly_zeros(const Array<double>& values) {
  constexpr Index kRun = 1024;
  const double most = kMostlyZeros * values.size();
  double nonzeros = 0;
  for (Index first = 0; first < values.size() && nonzeros < most; first += kRun) {
    nonzeros +=
        (view(values).segment(first, std::min(kRun, values.size() - first)).array() != 0).count();
  }
  return nonzeros < most;
}

Rows best_rows(const Rows& rows) {
  if (!rows.is_dense() || !is_mostly_zeros(rows.values)) return rows;
  RowsBuilder sparse;
  for (Index row = 0; row < rows.count; ++row) {
    rows.for_each(row, [&](int i, double value) { sparse.add(i, value); });
    sparse.end_row();
  }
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
  void store(BlockData& block) {
    block.vectors = std::move(vectors_);
    block.rows = rows_.finish();
  }

 private:
  std::vector<double> vectors_;
  RowsBuilder rows_;
};

void stack_to_entries(BlockData& block) {
  EntriesBuilder entries;
  for (Index i = 0; i < block.indices.size(); ++i) {
    const double* entry = block.coefficient(i);
    for (int q = 0; q < block.order; ++q) {
      for (int p = q; p < block.order; ++p) entries.add(block.indices[i], p, q, *entry++);
    }
  }
  block.entries = entries.finish();
  block.stack = {};
  block.indices = {};
}

void stack_to_vectors(BlockData& block) {
  RankOnes found;
  Matrix B(block.order, block.order);
  for (Index i = 0; i < block.indices.size(); ++i) {
    block.write_coefficient(i, B);
    if (!found.take(block.indices[i], B) && !B.isZero(0)) return;
  }
  found.store(block);
  block.stack = {};
  block.indices = {};
}

// Calls visit(variable, begin, end) for each sparse coefficient.
template <class Visit>
void for_each_run(const Entries& entries, const Visit& visit) {
  for (Index begin = 0, end = 0; begin < entries.size(); begin = end) {
    while (end < entries.size() && entries.variable[end] == entries.variable[begin]) ++end;
    visit(entries.variable[begin], begin, end);
  }
}

void entries_to_vectors(BlockData& block) {
  const Entries& entries = block.entries;
  RankOnes found;
  Matrix B;
  std::vector<bool> is_taken(entries.size());
  for_each_run(entries, [&](int variable, Index begin, Index end) {
    if (end - begin < 2 * block.order) return;
    if (B.size() == 0) B.setZero(block.order, block.order);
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
  found.store(block);
  block.entries = rest.finish();
}

void entries_to_stack(BlockData& block) {
  const Entries& entries = block.entries;
  Indices variables;
  for_each_run(entries, [&](int variable, Index, Index) { variables.push_back(variable); });
  if (entries.size() <= kMostlyFull * length(variables) * block.dimension()) return;
  std::vector<double> stack(variables.size() * block.dimension());
  Index count = 0;
  for_each_run(entries, [&](int, Index begin, Index end) {
    double* B = &stack[count++ * block.dimension()];
    for (Index at = begin; at < end; ++at) {
      const int p = entries.row[at], q = entries.column[at];
      B[column_start(block.order, q) + p - q] = entries.value[at];
    }
  });
  block.stack = std::move(stack);
  block.indices = std::move(variables);
  block.entries = {};
}

// Terms of opposite signs may leave only round-off, which would pass for a coefficient in tiny
// units.
void drop_cancelled(BlockData& block, Index variable_count) {
  if (block.rows.values.empty() || view(block.rows.values).minCoeff() >= 0) return;
  BlockData part = block;
  part.entries = {};
  Vector value = Vector::Zero(block.size()), terms = value;
  Vector forms = Vector::Zero(variable_count), form_terms = forms;
  // One quadratic form, with no pattern to it, clears nearly all variables at once.
  const Vector probe = Vector::LinSpaced(block.order, 2, 3).cwiseSqrt();
  multiply(MatrixView(value.data(), block.order, block.order), probe, probe.transpose());
  add_adjoint(part, value, forms);
  add_adjoint(part, value, form_terms, Taking::kMagnitudes);
  std::vector<bool> is_cancelled(variable_count);
  for (Index i = 0; i < variable_count; ++i) {
    if (!(std::abs(forms[i]) < kSameProduct * form_terms[i])) continue;
    add_linear(part, Vector::Unit(variable_count, i), value.setZero());
    add_linear(part, Vector::Unit(variable_count, i), terms.setZero(), Taking::kMagnitudes);
    is_cancelled[i] = (value.array().abs() <= kSameProduct * terms.array()).all();
  }
  if (std::find(is_cancelled.begin(), is_cancelled.end(), true) == is_cancelled.end()) return;
  RowsBuilder rest;
  for (Index row = 0; row < block.rows.count; ++row) {
    block.rows.for_each(row,
                        [&](int i, double factor) { rest.add(i, is_cancelled[i] ? 0 : factor); });
    rest.end_row();
  }
  block.rows = rest.finish();
}

// Many vectors for each variable are cheaper multiplied out, unless the variables are so many that
// only a few of them will be used.
void vectors_to_stack(BlockData& block, Index variable_count) {
  if (block.rows.count <= 2 * variable_count && !block.rows.is_dense()) return;
  Indices variables = support_of(block);
  const double count = length(variables);
  if (count > 2 * block.dimension() && block.rows.stored() <= block.rows.count) return;
  if (dense_flops(count, block.order) >= LowRankCoefficients(block).flops()) return;
  std::vector<double> stack(variables.size() * block.dimension());
  Vector B(block.size());
  for (Index i = 0; i < length(variables); ++i) {
    add_linear(block, Vector::Unit(variable_count, variables[i]), B.setZero());
    pack_lower(MatrixView(B.data(), block.order, block.order), &stack[i * block.dimension()]);
  }
  block.stack = std::move(stack);
  block.indices = std::move(variables);
  block.entries = {};
  block.vectors = {};
  block.rows = {};
}

}  // namespace

Problem with_best_storage(const Problem& problem) {
  Problem stored = problem;
  stored.A = best_rows(problem.A);
  for (BlockData& block : stored.blocks) {
    block.rows = best_rows(block.rows);
    if (block.is_matrix()) drop_cancelled(block, problem.variables());
    if (is_mostly_zeros(block.stack)) stack_to_entries(block);
    if (!block.is_matrix() || block.order < kLeastOrder) continue;
    if (!block.stack.empty()) {
      stack_to_vectors(block);
    } else if (block.rows.count > 0) {
      vectors_to_stack(block, problem.variables());
    } else {
      entries_to_vectors(block);
      if (block.rows.count == 0) entries_to_stack(block);
    }
  }
  return stored;
}

}  // namespace maxdet
