// Householder's reduction of a small symmetric matrix, padded with zeros to P rows. Whole columns
// then cost no more than their short parts, and a rotation no more than the wait for its angle.
#pragma once

#include <array>

#include "linalg/spectrum.hpp"

namespace maxdet::small {

template <int P>
class Reduction {
 public:
  Reduction(ConstMatrixRef A, Tridiagonal T) : order_(A.rows()) {
    for (Index j = 0; j < order_; ++j) {
      const double* from = A.data() + j * A.outerStride();
      for (Index i = 0; i < P; ++i) columns_[j][i] = i < order_ ? from[i] : 0;
    }
    Column below = Column::Ones();
    for (Index j = 0; j < order_; ++j) {
      Column& v = columns_[j];
      T.diagonal[j] = v[j];
      T.off[j] = j + 1 < order_ ? v[j + 1] : 0;
      if (j + 2 >= order_) continue;
      // The reflection is I - v v', with v'v = 2 or v = 0.
      below -= unit(j);
      v *= below;
      const double head = T.off[j], norm = std::copysign(std::sqrt(v.square().sum()), head);
      T.off[j] = -norm;
      v = (v + norm * unit(j + 1)) * (norm == 0 ? 0 : 1 / std::sqrt(norm * (head + norm)));
      Column w = Column::Zero();
      for (Index k = j + 1; k < order_; ++k) w += v[k] * columns_[k];
      w -= (v * w).sum() / 2 * v;
      for (Index k = j + 1; k < order_; ++k) columns_[k] -= w[k] * v + v[k] * w;
    }
  }

  // Replaces the reflections with their product.
  void accumulate() {
    Column product[P];
    for (Index k = 0; k < order_; ++k) product[k] = unit(k);
    for (Index j = 0; j + 2 < order_; ++j) {
      const Column& v = columns_[j];
      Column w = Column::Zero();
      for (Index k = j + 1; k < order_; ++k) w += v[k] * product[k];
      for (Index k = j + 1; k < order_; ++k) product[k] -= v[k] * w;
    }
    std::copy_n(product, order_, columns_);
  }

  // Rotates two neighbouring columns of that product.
  void add(Index column, double cosine, double sine) {
    const Column left = columns_[column], right = columns_[column + 1];
    columns_[column] = cosine * left - sine * right;
    columns_[column + 1] = cosine * right + sine * left;
  }

  void write(MatrixRef vectors) const {
    for (Index j = 0; j < order_; ++j) {
      for (Index i = 0; i < order_; ++i) vectors(i, j) = columns_[j][i];
    }
  }

 private:
  using Column = Eigen::Array<double, P, 1>;

  static auto unit(Index i) {
    static constexpr auto kOneAmongZeros = [] {
      std::array<double, 2 * std::size_t{P}> numbers{};
      numbers[P] = 1;
      return numbers;
    }();
    return Eigen::Map<const Column>(kOneAmongZeros.data() + P - i);
  }

  const Index order_;
  Column columns_[P];
};

}  // namespace maxdet::small
