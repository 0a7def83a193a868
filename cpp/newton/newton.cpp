#include "newton/newton.hpp"

#include <atomic>
#include <cstdio>

#include "linalg/elementwise.hpp"
#include "linalg/threads.hpp"
#include "problem/operators.hpp"

namespace maxdet {
namespace {

constexpr int kMostRefinements = 6;
// A structured way has overheads that its flops leave out, and is less accurate.
constexpr double kStructureMustGain = 1.5;
// Below this many flops the dense way takes microseconds, and no other is looked for.
constexpr double kTrivialFlops = 3e5;
// A fallback may cost this many flops, or this many times the way that it replaces.
constexpr double kAffordableFlops = 3e8, kAffordableFactor = 8;
// The flat vectors of a method, its best iterate, the blocks and their scratch.
constexpr double kFlatVectors = 24;

// Of one operation on a block, of which an iteration has several.
double block_flops(const BlockData& block) {
  return block.is_matrix() ? 6 * cube(block.order + 8) : 4 * kStreamCost * block.size();
}

}  // namespace

Residuals::Residuals(const Problem& problem)
    : primal(Vector::Zero(problem.size)),
      dual(Vector::Zero(problem.variables())),
      equality(Vector::Zero(problem.equalities())),
      dual_allowance(Vector::Ones(problem.variables())),
      equality_allowance(Vector::Ones(problem.equalities())) {}

TooLarge::TooLarge(double need, double limit) {
  char text[128];
  std::snprintf(text, sizeof text,
                "the problem needs about %.3g GB of memory, but the limit is %.3g GB", need / 1e9,
                limit / 1e9);
  message_ = text;
}

Newton::Newton(const Problem& problem, const Options& options) : problem_(problem) {
  double bytes = kFlatVectors * (problem.size + problem.variables()), total = 0, heaviest = 0;
  for (const BlockData& block : problem.blocks) {
    bytes += 3.0 * block.stack.size() + 3.0 * block.vectors.size();
    total += block_flops(block);
    heaviest = std::max(heaviest, block_flops(block));
  }
  bytes *= sizeof(double);
  spare_memory_ = options.memory_limit - bytes;
  if (spare_memory_ < 0) throw TooLarge(bytes, options.memory_limit);
  // Threads take whole blocks, unless one outweighs the others and can use them all.
  shared_block_flops_ = heaviest < 0.7 * total ? total : 0;

  for (const BlockData& block : problem.blocks) {
    blocks_.push_back(make_block(block, Scaling::kSymmetric));
  }
  dense_ = std::make_unique<DenseSystem>(problem, blocks_);
  flops_ = dense_->flops();
  if (options.uses_structure && flops_ > kTrivialFlops) {
    for (const auto find : {matrix_variable, sparse_plus_low_rank}) {
      std::unique_ptr<System> way = find(problem, blocks_);
      if (!way || way->flops() * kStructureMustGain > flops_) continue;
      flops_ = way->flops();
      structured_ = std::move(way);
    }
  }
  if (system().bytes() > spare_memory_) {
    throw TooLarge(bytes + system().bytes(), options.memory_limit);
  }
  may_cheapen_ = options.scaling == Scaling::kCheapest && !structured_;
  for (const BlockData& block : problem.blocks) {
    flops_ += (may_cheapen_ && has_cheaper_scaling(block) ? 1.5 : 8) * block_flops(block);
  }
  change_.resize(problem.size);
  error_x_ = step_x_ = Vector::Zero(problem.variables());
  error_y_ = step_y_ = Vector::Zero(problem.equalities());
  block_rates_.resize(blocks_.size());
}

void Newton::rescale_large_blocks(Scaling scaling) {
  for (auto& block : blocks_) {
    if (has_cheaper_scaling(block->data)) block = make_block(block->data, scaling);
  }
}

template <class Task>
void Newton::for_each_block(const Task& task) const {
  const Index count = length(blocks_);
  parallel_runs(count, 1 + count / 32, shared_block_flops_, [&](Index first, Index size) {
    for (Index j = first; j < first + size; ++j) task(*blocks_[j], j);
  });
}

bool Newton::scale(const Point& point) {
  if (std::exchange(may_cheapen_, false)) rescale_large_blocks(Scaling::kCheapest);
  std::atomic<bool> interior{true};
  for_each_block([&](Block& block, Index) {
    if (!block.scale(point.S, point.Z)) interior = false;
  });
  return interior;
}

bool Newton::scale_central(Point& point, double mu) {
  std::atomic<bool> interior{true};
  for_each_block([&](Block& block, Index) {
    if (!block.scale_central(point.S, mu, point.Z)) interior = false;
  });
  return interior;
}

void Newton::factor_first() {
  if (!structured_) dense_->find_dependences();
  factor();
}

double Newton::measure_errors(const Aim& aim, const Residuals& residuals, const Point& direction) {
  error_x_ = -aim.share * residuals.dual;
  add_adjoint(problem_, direction.Z, direction.y, error_x_);
  error_y_ = -aim.share * residuals.equality;
  add_linear(problem_.A, direction.x, error_y_);
  error_y_ = -error_y_;
  return largest(error_x_.cwiseQuotient(residuals.dual_allowance)) +
         largest(error_y_.cwiseQuotient(residuals.equality_allowance));
}

void Newton::correct(double sign, Point& direction) {
  step_x_ *= sign;
  step_y_ *= sign;
  direction.x += step_x_;
  direction.y += step_y_;
  add_linear(problem_, step_x_, clear(change_));
  assign(direction.S, direction.S + change_);
  for_each_block([&](Block& block, Index) { block.move(step_x_, change_, direction.Z); });
}

// Each pass solves for the error that the last one left, so the first is the solution proper.
double Newton::solve(const Aim& aim, const Residuals& residuals, Point& direction) {
  direction.x.setZero();
  direction.y.setZero();
  if (residuals.has_primal) {
    assign(direction.S, aim.share * residuals.primal);
  } else {
    clear(direction.S);
  }
  const Vector* shift = residuals.has_primal ? &direction.S : nullptr;
  for_each_block(
      [&](Block& block, Index) { block.aim(aim.mu, aim.corrected, shift, direction.Z); });
  double error = measure_errors(aim, residuals, direction);
  for (int pass = 0; pass <= kMostRefinements; ++pass) {
    system().solve(step_x_ = error_x_, step_y_ = error_y_);
    correct(1, direction);
    if (!aim.refined) return 0;
    const double earlier = std::exchange(error, measure_errors(aim, residuals, direction));
    if (error <= 1) break;
    if (pass > 0 && error > earlier) {
      correct(-1, direction);
      return earlier;
    }
    if (pass > 0 && !(error < earlier / 2)) break;
  }
  return error;
}

Rates Newton::rates() const {
  for_each_block([&](const Block& block, Index j) { block_rates_[j] = block.rates(); });
  Rates least{kSlowRate, kSlowRate};
  for (const Rates& own : block_rates_) {
    least = {std::min(least.primal, own.primal), std::min(least.dual, own.dual)};
  }
  return least;
}

void Newton::leave_least_squares() { dense_->use_least_squares(false); }

bool Newton::fall_back() {
  if (dense_->uses_least_squares()) return false;
  const double flops = structured_ ? dense_->flops() : dense_->least_squares_flops();
  const double bytes = structured_ ? dense_->bytes() : dense_->least_squares_bytes();
  if (flops > std::max(kAffordableFlops, kAffordableFactor * flops_)) return false;
  if (bytes > spare_memory_) return false;
  if (structured_) {
    structured_.reset();
  } else {
    rescale_large_blocks(Scaling::kSymmetric);
    may_cheapen_ = false;
    dense_->use_least_squares(true);
  }
  return true;
}

}  // namespace maxdet
