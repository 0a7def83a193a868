#include "methods/specialists/precision/regression.hpp"

#include <random>
#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/packets.hpp"
#include "linalg/rotations.hpp"
#include "linalg/scratch.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

constexpr int kMaxPasses = 200, kMaxWidenings = 30;
// A factor of the Gram matrix costs about this many passes, and one more for this many terms.
constexpr Index kPassesOfFactor = 8, kTermsOfPass = 6;
// The worst violators join beta, this many or as many as it has. Most others then cease to be.
constexpr Index kLeastWidening = 8;
// Coordinates that are updated in registers, before the others hear of it.
constexpr Index kGroup = 4;
constexpr Index kPadding = std::max(kGroup, simd::kWidth);

Index padded(Index count) { return (count + kPadding - 1) / kPadding * kPadding; }

template <int Packets>
void combine_rows(const double* W, Index stride, const SparseColumn& column, double* out) {
  simd::Packet sums[Packets];
  MAXDET_UNROLL for (int i = 0; i < Packets; ++i) sums[i] = simd::broadcast(0);
  for (const Regressor& term : column) {
    const simd::Packet factor = simd::broadcast(term.value);
    const double* from = W + term.row * stride;
    MAXDET_UNROLL for (int i = 0; i < Packets; ++i) {
      sums[i] = simd::times_plus(factor, simd::load(from + i * simd::kWidth), sums[i]);
    }
  }
  MAXDET_UNROLL for (int i = 0; i < Packets; ++i) simd::store(out + i * simd::kWidth, sums[i]);
}

// gram = W on the rows and columns of the terms, with zeros on its diagonal.
void gather_gram(const Matrix& W, const Regressor* terms, Index size, double* gram,
                 double* diagonal) {
  for (Index b = 0; b < size; b += kGroup) {
    const double* columns[kGroup];
    MAXDET_UNROLL for (Index i = 0; i < kGroup; ++i) columns[i] = &W(0, terms[b + i].row);
    double* to = gram + b * size;
    for (Index a = b / kPadding * kPadding; a < size; ++a) {
      const int row = terms[a].row;
      MAXDET_UNROLL for (Index i = 0; i < kGroup; ++i) to[a + i * size] = columns[i][row];
    }
  }
  for (Index a = 0; a < size; ++a) diagonal[a] = std::exchange(gram[a * size + a], 0);
  for (Index b = 0; b < size; b += simd::kWidth) {
    for (Index a = padded(b + 1); a < size; a += simd::kWidth) {
      simd::transpose(gram + a + b * size, size, gram + b + a * size, size);
    }
  }
}

// out += a group of columns times their factors.
inline void add_group(double* out, const double* columns, const double* factors, Index size) {
  simd::Packet spread[kGroup];
  MAXDET_UNROLL for (Index i = 0; i < kGroup; ++i) spread[i] = simd::broadcast(factors[i]);
  for (Index a = 0; a < size; a += simd::kWidth) {
    simd::Packet sum = simd::load(out + a);
    MAXDET_UNROLL for (Index i = 0; i < kGroup; ++i) {
      sum = simd::times_plus(spread[i], simd::load(columns + a + i * size), sum);
    }
    simd::store(out + a, sum);
  }
}

// The regression on the terms that beta has. Their number is a multiple of the padding.
class Subproblem {
 public:
  // NOLINTNEXTLINE(bugprone-random-generator-seed): the same data must give the same answer
  Subproblem(const Matrix& W, const Vector& scale, SparseColumn& beta)
      : terms_(beta.data()),
        size_(length(beta)),
        gram_(scratch_.vector(size_ * (size_ + 4)).data()),
        others_(gram_ + size_ * size_),
        inverse_(others_ + size_),
        roots_(inverse_ + size_),
        groups_(roots_ + size_) {
    gather_gram(W, terms_, size_, gram_, roots_);
    std::fill_n(others_, size_, 0.0);
    for (Index a = 0; a < size_; a += kGroup) {
      groups_[a / kGroup] = static_cast<double>(a);
      double values[kGroup];
      MAXDET_UNROLL for (Index i = 0; i < kGroup; ++i) {
        values[i] = terms_[a + i].value;
        inverse_[a + i] = 1 / roots_[a + i];
        roots_[a + i] *= scale[terms_[a + i].row];
      }
      add_group(others_, gram_ + a * size_, values, size_);
    }
  }

  // Moves each coefficient in turn the least that brings its entry of W beta into the box. Returns
  // the largest move, times the root of its variance.
  //
  // Where all terms share a factor, as the returns of stocks do, a fixed order needs many times the
  // passes of a random one. So the groups are shuffled, from a fixed seed.
  double pass() {
    double moved = 0;
    for (Index left = size_ / kGroup; left > 0; --left) {
      const auto drawn = static_cast<Index>(random_()) * left / Index{std::minstd_rand::modulus};
      std::swap(groups_[left - 1], groups_[drawn]);
      const auto a = static_cast<Index>(groups_[left - 1]);
      const double* columns = gram_ + a * size_;
      double steps[kGroup];
      MAXDET_UNROLL for (Index i = 0; i < kGroup; ++i) {
        Regressor& term = terms_[a + i];
        double sum = others_[a + i];
        MAXDET_UNROLL for (Index k = 0; k < i; ++k) sum += steps[k] * columns[a + i + k * size_];
        const double excess = std::min(std::max(sum, term.lower), term.upper) - sum;
        steps[i] = excess * inverse_[a + i] - term.value;
        term.value += steps[i];
        moved = std::max(moved, std::abs(steps[i]) * roots_[a + i]);
      }
      add_group(others_, columns, steps, size_);
    }
    return moved;
  }

  // Moves to the solution with these signs. A term that reaches zero on the way stays there.
  void leap() {
    Scratch scratch;
    MatrixView L = scratch.matrix(size_, size_);
    VectorView misses = scratch.vector(size_), steps = scratch.vector(size_);
    VectorView moves = scratch.vector(size_);
    L = MatrixView(gram_, size_, size_);
    for (Index a = 0; a < size_; ++a) {
      const Regressor& term = terms_[a];
      L(a, a) = 1 / inverse_[a];
      misses[a] = term.value == 0 ? 0 : term.bound() - others_[a] - L(a, a) * term.value;
      if (term.value != 0) continue;
      L.row(a).head(a).setZero();
      L.col(a).tail(size_ - a - 1).setZero();
    }
    if (!cholesky(L)) return;
    moves.setZero();
    for (Index blocking = 0; blocking >= 0;) {
      solve_factored(L, steps = misses);
      double fraction = 1;
      blocking = -1;
      for (Index a = 0; a < size_; ++a) {
        const Regressor& term = terms_[a];
        const bool passes_kink = term.value * (term.value + fraction * steps[a]) < 0;
        if (passes_kink && term.lower < term.upper) fraction = -term.value / steps[a], blocking = a;
      }
      steps *= fraction;
      misses *= 1 - fraction;
      if (blocking >= 0) steps[blocking] = -terms_[blocking].value, misses[blocking] = 0;
      for (Index a = 0; a < size_; ++a) terms_[a].value += steps[a];
      moves += steps;
      if (blocking >= 0) isolate(L, blocking, steps.data());
    }
    for (Index a = 0; a < size_; a += kGroup)
      add_group(others_, gram_ + a * size_, &moves[a], size_);
  }

 private:
  Scratch scratch_;
  Regressor* terms_;
  Index size_;
  double *gram_, *others_;    // the second is the first times beta
  double *inverse_, *roots_;  // of the variances
  double* groups_;            // their first terms, in the order of the last pass
  std::minstd_rand random_;
};

}  // namespace

Index padded_rows(Index order) {
  constexpr Index kAliased = 128;
  const Index rows = padded(order);
  return rows % kAliased == 0 ? rows + 2 * kPadding : rows;
}

void combine(const Matrix& W, const SparseColumn& column, double* out) {
  const Index rows = W.rows();
  Index first = 0;
  const auto in_strips = [&](auto packets) {
    constexpr int kPackets = decltype(packets)::value;
    for (; first + kPackets * simd::kWidth <= rows; first += kPackets * simd::kWidth) {
      combine_rows<kPackets>(W.data() + first, rows, column, out + first);
    }
  };
  in_strips(std::integral_constant<int, 8>());
  in_strips(std::integral_constant<int, 4>());
  in_strips(std::integral_constant<int, 2>());
  in_strips(std::integral_constant<int, 1>());
}

// Passes are slow where the terms are strongly correlated, and a factor does not mind that.
void Regression::descend(Index j, SparseColumn& beta) const {
  // Without bounds, the padding stays zero.
  beta.resize(padded(length(beta)), {beta[0].row, 0, -kInfinity, kInfinity});
  Subproblem subproblem(W, scale, beta);
  const Index between_leaps = kPassesOfFactor + length(beta) / kTermsOfPass;
  for (int count = 1; count < kMaxPasses && subproblem.pass() * scale[j] > accuracy; ++count) {
    if (count % between_leaps == 0) subproblem.leap();
  }
  const auto is_zero = [](const Regressor& term) { return !(std::abs(term.value) > 0); };
  beta.erase(std::remove_if(beta.begin(), beta.end(), is_zero), beta.end());
}

// Returns the largest violation.
double Regression::widen(Index j, SparseColumn& beta, const double* fitted) const {
  const Index order = box.order(), count = length(beta);
  const ConstVectorView column(fitted, order);
  const double *lower = &box.lower(0, j), *upper = &box.upper(0, j);
  const auto excess = (box.lower.col(j) - column).cwiseMax(column - box.upper.col(j));
  const double worst = excess.cwiseProduct(scale).maxCoeff();
  if (!(worst > 0)) return 0;
  for (int p = 0; p < order; ++p) {
    const double own = std::max(lower[p] - fitted[p], fitted[p] - upper[p]);
    if (own > 0) beta.push_back({p, own * scale[p], lower[p], upper[p]});
  }
  if (const Index most = count + std::max(count, kLeastWidening); length(beta) > most) {
    std::nth_element(beta.begin() + count, beta.begin() + most, beta.end(),
                     [](const Regressor& a, const Regressor& b) { return a.value > b.value; });
    beta.resize(most);
  }
  for (Index a = count; a < length(beta); ++a) beta[a].value = 0;
  return worst * scale[j];
}

double Regression::solve(Index j, SparseColumn& beta, double* fitted) const {
  for (int round = 1;; ++round) {
    if (!beta.empty()) descend(j, beta);
    combine(W, beta, fitted);
    fitted[j] = W(j, j);
    double squares = 0;
    for (const Regressor& term : beta) {
      const double bound = term.bound();
      squares += square((std::exchange(fitted[term.row], bound) - bound) * scale[term.row]);
    }
    Interruptible::progress(kStreamCost * box.order() * (kStreamCost + length(beta)));
    if (widen(j, beta, fitted) <= slack || round == kMaxWidenings) {
      return std::sqrt(squares) * scale[j];
    }
  }
}

}  // namespace maxdet
