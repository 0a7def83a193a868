// G = V diag(x) V' has the square of the condition of V, and so loses what vectors such as
// (1, year, year^2) still hold. T G T' has the vectors T V, which can be made orthonormal.
#include <Eigen/QR>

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

// T G_0 T'.
Matrix turned_constant(const Block& block, const Matrix& L) {
  Matrix half = ConstMatrixView(block.constant.data(), L.rows(), L.rows());
  solve_rows(L, half);
  Matrix whole = half.transpose();
  solve_rows(L, whole);
  mirror(whole);
  return whole;
}

// The lower triangular L = T^-1, or nothing if there is no need for it or no such matrix.
std::optional<Matrix> root_of(const Block& block) {
  const auto* map = block.stored_as<MatrixMap>();
  if (!block.in_G() || !map || map->mixing.count < map->order) return std::nullopt;
  if (map->entries.size() > 0) return std::nullopt;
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
  if (view(block.constant).isZero(0)) return L;
  // A constant that fills the thin directions, as a ridge does, leaves G well conditioned as it is.
  solve_rows(L, rows = V.transpose());
  const double size = largest(turned_constant(block, L));
  return size <= kDominantConstant * rows.squaredNorm() ? std::optional(L) : std::nullopt;
}

class Whitening final : public Reduction {
 public:
  Whitening(const Problem& original, std::vector<std::optional<Matrix>> roots)
      : roots_(std::move(roots)) {
    problem = original;
    for (Index j = 0; j < length(roots_); ++j) {
      const std::optional<Matrix>& root = roots_[j];
      if (!root) continue;
      Block& block = problem.blocks[j];
      auto& map = std::get<MatrixMap>(block.map);
      Matrix rows = map.vector_columns().transpose();
      solve_rows(*root, rows);
      map.vectors = copy_of(rows.transpose().reshaped());
      problem.offset -= block.weights[0] * log_det_from(*root);
      const Vector sines = root->diagonal().cwiseQuotient(root->rowwise().norm());
      const bool has_constant = !view(block.constant).isZero(0);  // which has been squared already
      error_ += block.weights[0] * kEpsilon * sines.array().pow(has_constant ? -2 : -1).sum();
      if (has_constant) block.constant = copy_of(turned_constant(block, *root).reshaped());
    }
  }

  Point reduce(const Point& original) const override { return with_duals_turned(original, false); }
  Point restore(const Point& reduced) const override { return with_duals_turned(reduced, true); }
  std::optional<double> error_of_basis() const override { return error_; }
  const char* name() const override { return "whitening"; }

 private:
  // W becomes L'W L, or on the way back T'W T.
  Point with_duals_turned(Point point, bool back) const {
    for (Index j = 0; j < length(roots_); ++j) {
      const std::optional<Matrix>& root = roots_[j];
      if (!root) continue;
      Matrix L = *root;
      if (back) invert_lower(L);
      MatrixView W(&point.Z[problem.blocks[j].offset], L.rows(), L.rows());
      congruence(W, L.transpose(), W);
    }
    return point;
  }

  std::vector<std::optional<Matrix>> roots_;
  double error_ = 0;
};

}  // namespace

std::unique_ptr<Reduction> with_whitened_vectors(const Problem& original) {
  std::vector<std::optional<Matrix>> roots;
  for (Index j = 0; j < length(original.blocks); ++j) {
    std::optional<Matrix> root = root_of(original.blocks[j]);
    if (!root) continue;
    roots.resize(original.blocks.size());
    roots[j] = std::move(root);
  }
  return roots.empty() ? nullptr : std::make_unique<Whitening>(original, std::move(roots));
}

}  // namespace maxdet
