// G = V diag(x) V' has the square of the condition of V, and so loses what vectors such as
// (1, year, year^2) still hold. T G T' has the vectors T V, which can be made orthonormal. Under a
// bound on its log det, the bound moves with it. The same holds for V diag(x) V' >= t I.
#include <Eigen/QR>

#include "cones/cone.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "presolve/reduction.hpp"

namespace maxdet {
namespace {

// Sines of the angle between a coordinate and the span of the earlier ones. Above the first, G
// keeps the digits that the usual tolerance needs. Below the second, the vectors are dependent.
constexpr double kWellConditioned = 1e-2, kDependent = 1e-13;
constexpr double kDominantConstant = 1e2;

constexpr Index kSamplePerRow = 4, kBalancingRounds = 8;

// `count` evenly spaced vectors as rows. Their lengths and their coordinates have arbitrary units,
// so both are balanced; `units` gets what the coordinates were divided by.
Matrix balanced_rows(ConstMatrixView V, Index count, Vector& units) {
  Matrix rows(count, V.rows());
  for (Index i = 0; i < count; ++i) rows.row(i) = V.col(i * V.cols() / count);
  units.setOnes(V.rows());
  const auto nonzero = [](const Vector& sizes) -> Vector {
    return (sizes.array() > 0).select(sizes, 1);
  };
  for (Index round = 0; round < kBalancingRounds; ++round) {
    rows.array().colwise() /= nonzero(rows.cwiseAbs().rowwise().sum()).array();
    const Vector sizes = nonzero(rows.colwise().norm());
    rows.array().rowwise() /= sizes.transpose().array();
    units.array() *= sizes.array();
    if (sizes.maxCoeff() < 2 * sizes.minCoeff()) break;
  }
  return rows;
}

bool is_well_conditioned(const Matrix& rows) {
  Matrix L(rows.cols(), rows.cols());
  multiply(L, rows.transpose(), rows, kLowerResult);
  return cholesky(L) && L.diagonal().minCoeff() > kWellConditioned;
}

bool has_constant(const Block& block) {
  return !view(block.constant).tail(block.size() - block.cone->border()).isZero(0);
}

// T G_0 T'.
Matrix turned_constant(const Block& block, const Matrix& L) {
  Matrix half = ConstMatrixView(block.constant.data() + block.cone->border(), L.rows(), L.rows());
  solve_rows(L, half);
  Matrix whole = half.transpose();
  solve_rows(L, whole);
  mirror(whole);
  return whole;
}

// T B T' for each sparse coefficient B.
Entries turned_entries(const Entries& entries, Matrix L) {
  invert_lower(L);
  EntriesBuilder turned;
  Matrix B(L.rows(), L.rows());
  entries.for_each_coefficient([&](int variable, Index begin, Index end) {
    B.setZero();
    for (Index at = begin; at < end; ++at) {
      B(entries.row[at], entries.column[at]) = entries.value[at];
    }
    mirror(B);
    congruence(B, L, B, kLowerLeft);
    for (int q = 0; q < B.rows(); ++q) {
      for (int p = q; p < B.rows(); ++p) turned.add(variable, p, q, B(p, q));
    }
  });
  return turned.finish();
}

// Whether one variable's cost drives a matrix of F down its whole diagonal until it is singular.
// That variable then ends as small as the thinnest direction, and so does not fill it.
bool is_pressed(const MatrixMap& map, const Array<double>& c) {
  const Entries& entries = map.entries;
  if (entries.size() == 0 || entries.variable[0] != entries.variable[entries.size() - 1])
    return false;
  if (!map.mixing.values.empty() && view(map.mixing.values).minCoeff() < 0) return false;
  for (Index at = 0; at < entries.size(); ++at) {
    const bool is_diagonal = entries.row[at] == entries.column[at];
    if (is_diagonal && c[entries.variable[0]] * entries.value[at] <= 0) return false;
  }
  return true;
}

bool has_log_det(const Block& block) { return block.in_G() || block.cone->border() > 0; }

// The lower triangular L = T^-1, or nothing if there is no need for it or no such matrix.
std::optional<Matrix> root_of(const Block& block, const Array<double>& c) {
  const auto* both = block.stored_as<BorderedMap>();
  const MatrixMap* map = block.matrix_map();
  if (both && (both->border.nonzeros(1) > 0 || block.constant[1] <= 0)) return std::nullopt;
  if (!map || map->mixing.count < map->order) return std::nullopt;
  if (has_log_det(block) ? map->entries.size() > 0 : !is_pressed(*map, c)) return std::nullopt;
  const ConstMatrixView V = map->vector_columns();
  Vector units;
  if (is_well_conditioned(balanced_rows(V, std::min(V.cols(), kSamplePerRow * V.rows()), units))) {
    return std::nullopt;
  }
  Matrix rows = balanced_rows(V, V.cols(), units);
  if (is_well_conditioned(rows)) return std::nullopt;
  const Eigen::HouseholderQR<MatrixRef> factors(rows);
  Matrix L = rows.topRows(V.rows()).triangularView<Eigen::Upper>().transpose();
  if (!(L.diagonal().cwiseAbs().minCoeff() > kDependent)) return std::nullopt;
  const Vector signs = L.diagonal().cwiseSign();
  L = units.asDiagonal() * L * signs.asDiagonal();
  if (has_log_det(block) && !has_constant(block)) return L;
  solve_rows(L, rows = V.transpose());
  if (!has_log_det(block)) {  // its residual is absolute, so its vectors should have unit length
    const double length = std::sqrt(rows.squaredNorm() / rows.rows());
    L *= length;
    rows /= length;
  }
  // A constant that fills the thin directions, as a ridge does, leaves G well conditioned as it is.
  const double size = largest(turned_constant(block, L));
  return size <= kDominantConstant * rows.squaredNorm() ? std::optional(L) : std::nullopt;
}

// The round-off in the log det. The inverse of L with rows of unit length has 1 / sines on its
// diagonal, but where several sines are small it has their product elsewhere. A constant has
// been squared already.
double error_of_turning(const Matrix& L, bool has_squares) {
  Matrix inverse = L.rowwise().normalized();
  invert_lower(inverse);
  const double of_sines = inverse.diagonal().array().pow(has_squares ? 2 : 1).sum();
  return kEpsilon * std::max(of_sines, inverse.norm());
}

class Whitening final : public Reduction {
 public:
  Whitening(const Problem& original, std::vector<std::optional<Matrix>> roots)
      : roots_(std::move(roots)), errors_(roots_.size()) {
    problem = original;
    for (Index j = 0; j < length(roots_); ++j) {
      const std::optional<Matrix>& root = roots_[j];
      if (!root) continue;
      Block& block = problem.blocks[j];
      auto* both = std::get_if<BorderedMap>(&block.map);
      MatrixMap& map = both ? both->matrix : std::get<MatrixMap>(block.map);
      Matrix rows = map.vector_columns().transpose();
      solve_rows(*root, rows);
      map.vectors = copy_of(rows.transpose().reshaped());
      map.entries = turned_entries(map.entries, *root);
      if (has_log_det(block)) errors_[j] = error_of_turning(*root, has_constant(block));
      Vector constant = view(block.constant);
      constant.tail(map.size()) = turned_constant(block, *root).reshaped();
      if (both) constant[0] += constant[1] * log_det_from(*root);
      problem.offset -= block.weight(0) * log_det_from(*root);
      block.constant = copy_of(constant);
    }
  }

  Point reduce(const Point& original) const override { return with_duals_turned(original, false); }
  Point restore(const Point& reduced) const override { return with_duals_turned(reduced, true); }
  std::optional<double> error_of_basis(const Point& reduced) const override {
    // An inequality alone is judged as it was stated.
    if (std::all_of(errors_.begin(), errors_.end(), [](double own) { return own == 0; })) return {};
    double error = 0;
    for (Index j = 0; j < length(errors_); ++j) {
      if (errors_[j] == 0) continue;
      const Block& block = problem.blocks[j];
      const double of_bound = block.cone->weight(view(block.constant), block.part(reduced.Z));
      error += errors_[j] * (block.weight(0) + of_bound);
    }
    return error;
  }
  const char* name() const override { return "whitening"; }

 private:
  // W becomes L'W L, or on the way back T'W T.
  Point with_duals_turned(Point point, bool back) const {
    for (Index j = 0; j < length(roots_); ++j) {
      const std::optional<Matrix>& root = roots_[j];
      if (!root) continue;
      Matrix L = *root;
      if (back) invert_lower(L);
      const Block& block = problem.blocks[j];
      double* dual = &point.Z[block.offset];
      if (block.cone->border() > 0) dual[1] -= dual[0] * log_det_from(L);
      MatrixView W(dual + block.cone->border(), L.rows(), L.rows());
      congruence(W, L.transpose(), W);
    }
    return point;
  }

  std::vector<std::optional<Matrix>> roots_;
  std::vector<double> errors_;  // in each log det
};

}  // namespace

std::unique_ptr<Reduction> with_whitened_vectors(const Problem& original) {
  std::vector<std::optional<Matrix>> roots;
  for (Index j = 0; j < length(original.blocks); ++j) {
    std::optional<Matrix> root = root_of(original.blocks[j], original.c);
    if (!root) continue;
    roots.resize(original.blocks.size());
    roots[j] = std::move(root);
  }
  return roots.empty() ? nullptr : std::make_unique<Whitening>(original, std::move(roots));
}

}  // namespace maxdet
