#include "estimation/validation.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/scratch.hpp"

namespace maxdet::lasso {
namespace {

// No two correlations differ by more than two, so a larger penalty than this changes nothing.
constexpr double kUnreachedPenalty = 4;
// A score errs as the root of the gap, so that is never allowed to be above this.
constexpr double kLoosestGap = 1e-4;
// `solve_box` leaves a decrement of ten tolerances, and the gap is half its square. So this
// fraction of the root of a gap leaves a two-hundredth of that gap.
constexpr double kToleranceOverRoot = 0.01;

Box box_around(ConstMatrixRef S, double alpha, const Vector& T) {
  Box box{Matrix(S.rows(), S.cols()), Matrix(S.rows(), S.cols())};
  for (Index q = 0; q < S.cols(); ++q) {
    const auto units = T.array() * T[q];
    const auto penalties = (alpha * units).min(kUnreachedPenalty);
    box.lower.col(q) = S.col(q).array() * units - penalties;
    box.upper.col(q) = S.col(q).array() * units + penalties;
    box.lower(q, q) = box.upper(q, q) = 1;
  }
  return box;
}

// NaN unless it is positive definite.
double definite_log_det(const Matrix& M) {
  Scratch scratch;
  MatrixView L = scratch.matrix(M.rows(), M.cols());
  L = M;
  return cholesky(L) ? log_det_from(L) : kNaN;
}

}  // namespace

std::optional<double> held_out_loss(ConstMatrixRef S, ConstMatrixRef held_out, double alpha,
                                    const Options& options, InversePair& pair) {
  const Vector T = S.diagonal().cwiseSqrt().cwiseInverse();
  if (!T.allFinite()) return std::nullopt;
  const Box box = box_around(S, alpha, T);
  const double tol = kToleranceOverRoot * std::sqrt(std::min(options.tol, kLoosestGap));
  Monitor monitor(options);
  try {
    if (!solve_box(box, 1, tol, monitor, pair)) return std::nullopt;
  } catch (const Halt&) {
    return std::nullopt;
  }
  const Matrix& X = pair.X;
  pair.W = pair.W.cwiseMax(box.lower).cwiseMin(box.upper);
  const double log_det = definite_log_det(X);
  const double primal =
      box.lower.cwiseProduct(X).cwiseMax(box.upper.cwiseProduct(X)).sum() - log_det;
  const double dual = definite_log_det(pair.W) + static_cast<double>(X.rows());
  if (!(std::abs(primal - dual) <= options.tol)) return std::nullopt;
  double trace = 0;
  for (Index q = 0; q < X.cols(); ++q) {
    trace += T[q] * held_out.col(q).cwiseProduct(T).dot(X.col(q));
  }
  return trace - log_det - 2 * T.array().log().sum();
}

}  // namespace maxdet::lasso
