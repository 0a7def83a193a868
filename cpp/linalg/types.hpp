// The vectors, matrices and views that the whole core shares.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <limits>
#include <vector>

namespace maxdet {

using Index = Eigen::Index;
using Indices = std::vector<int>;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using VectorView = Eigen::Map<Vector>;
using MatrixView = Eigen::Map<Matrix>;
using ConstVectorView = Eigen::Map<const Vector>;
using ConstMatrixView = Eigen::Map<const Matrix>;
using VectorRef = Eigen::Ref<Vector>;
using MatrixRef = Eigen::Ref<Matrix>;
using ConstVectorRef = const Eigen::Ref<const Vector>&;
using ConstMatrixRef = const Eigen::Ref<const Matrix>&;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

constexpr double square(double value) { return value * value; }
constexpr double cube(double value) { return value * value * value; }
constexpr Index triangle(Index order) { return order * (order + 1) / 2; }

template <class Container>
Index length(const Container& items) {
  return static_cast<Index>(items.size());
}

// The largest magnitude: zero if there is none, NaN if any is.
template <class Derived>
double largest(const Eigen::DenseBase<Derived>& values) {
  if (values.size() == 0) return 0;
  const auto magnitudes = values.derived().array().abs();
  return std::isnan(magnitudes.sum()) ? kNaN : magnitudes.maxCoeff();
}

}  // namespace maxdet
