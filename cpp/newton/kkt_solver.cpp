#include "newton/kkt_solver.hpp"

#include <atomic>
#include <cstdio>

#include "cones/cone.hpp"
#include "linalg/elementwise.hpp"
#include "linalg/threads.hpp"

namespace maxdet {
namespace {

constexpr int kMaxRefinements = 6;
// A structured solver has overheads that its flops leave out, and is less accurate.
constexpr double kStructureMustGain = 1.5;
// Below this many flops the dense solver takes microseconds, and no other is looked for.
constexpr double kTrivialFlops = 3e5;
// A fallback may cost this many flops, or this many times the solver that it replaces. Up to the
// last figure, it may also cost as much as all the iterations so far.
constexpr double kAffordableFlops = 3e8, kAffordableFactor = 8, kAffordableLater = 1.2e9;
// The flat vectors of a method, its best iterate, the blocks and their scratch.
constexpr double kFlatVectors = 24;

// The scalings and their scratch hold about three copies of a matrix's dense coefficients.
double coefficient_copies(const Block& block) {
  const auto* map = block.matrix_map();
  return map ? 3.0 * (map->stack.size() + map->vectors.size()) : 0;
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

KktSolver::KktSolver(const Problem& problem, const Options& options) : problem_(problem) {
  double bytes = kFlatVectors * (problem.size + problem.variables()), total = 0, heaviest = 0;
  for (const Block& block : problem.blocks) {
    bytes += coefficient_copies(block);
    total += block.cone->flops(block);
    heaviest = std::max(heaviest, block.cone->flops(block));
  }
  bytes *= sizeof(double);
  spare_memory_ = options.memory_limit - bytes;
  if (spare_memory_ < 0) throw TooLarge(bytes, options.memory_limit);
  // Threads take whole blocks, unless one outweighs the others and can use them all.
  shared_block_flops_ = heaviest < 0.7 * total ? total : 0;

  for (const Block& block : problem.blocks) {
    scalings_.push_back(block.cone->make_scaling(block, ScalingChoice::kSymmetric));
  }
  dense_ = std::make_unique<DenseSolver>(problem, scalings_);
  flops_ = dense_->flops();
  if (flops_ > kTrivialFlops) {
    for (const auto find : {matrix_variable, sparse_plus_low_rank, sparse}) {
      std::unique_ptr<LinearSolver> found = find(problem, scalings_, flops_ / kStructureMustGain);
      if (!found || found->flops() * kStructureMustGain > flops_) continue;
      flops_ = found->flops();
      structured_ = std::move(found);
    }
  }
  if (solver().bytes() > spare_memory_) {
    throw TooLarge(bytes + solver().bytes(), options.memory_limit);
  }
  const bool may_cheapen = options.scaling == ScalingChoice::kCheapest && !structured_;
  for (const Block& block : problem.blocks) {
    const bool is_cheaper = may_cheapen && block.cone->has_cheaper_scaling(block);
    uses_cheaper_scaling_ = uses_cheaper_scaling_ || is_cheaper;
    flops_ += (is_cheaper ? 1.5 : 8) * block.cone->flops(block);
  }
  if (uses_cheaper_scaling_) choose_scalings(ScalingChoice::kCheapest);
  change_.resize(problem.size);
  error_x_ = step_x_ = Vector::Zero(problem.variables());
  error_y_ = step_y_ = Vector::Zero(problem.equalities());
  block_steps_.resize(scalings_.size());
}

void KktSolver::choose_scalings(ScalingChoice choice) {
  for (auto& scaling : scalings_) {
    const Block& block = scaling->block;
    if (block.cone->has_cheaper_scaling(block)) scaling = block.cone->make_scaling(block, choice);
  }
}

template <class Task>
void KktSolver::for_each_block(const Task& task) const {
  const Index count = length(scalings_);
  parallel_chunks(count, 1 + count / 32, shared_block_flops_, [&](Index first, Index size) {
    for (Index j = first; j < first + size; ++j) task(*scalings_[j], j);
  });
}

template <class Test>
bool KktSolver::all_blocks(const Test& test) {
  std::atomic<bool> passed{true};
  for_each_block([&](Scaling& scaling, Index) {
    if (!test(scaling)) passed = false;
  });
  return passed;
}

bool KktSolver::update_scaling(const Point& point) {
  return all_blocks([&](Scaling& own) { return own.update(point.S, point.Z); });
}

bool KktSolver::update_central_scaling(Point& point, double mu) {
  return all_blocks([&](Scaling& own) { return own.update_central(point.S, mu, point.Z); });
}

bool KktSolver::update_split_scaling(Point& point, const Vector& units, double mu,
                                     bool after_step) {
  return all_blocks(
      [&](Scaling& own) { return own.update_split(units, mu, after_step, point.S, point.Z); });
}

void KktSolver::factor() {
  ++factorizations_;
  solver().factor();
}

void KktSolver::factor_first(const Point& point) {
  factorizations_ = 0;
  update_scaling(point);
  has_factored_first_ = true;
  if (structured_) return factor();
  const bool needs_roots = dense_->factor_first(), swaps = needs_roots && uses_cheaper_scaling_;
  if (swaps) {
    choose_scalings(ScalingChoice::kSymmetric);
    update_scaling(point);
  }
  dense_->drop_dependences(needs_roots);
  if (swaps) choose_scalings(ScalingChoice::kCheapest);
}

double KktSolver::measure_errors(const Target& target, const Residuals& residuals,
                                 const Point& direction, Vector& in_x, Vector& in_y) const {
  in_x = -target.fraction * residuals.dual;
  problem_.add_adjoint(direction.Z, direction.y, in_x);
  in_y = -target.fraction * residuals.equality;
  problem_.A.add_linear(direction.x, in_y);
  in_y = -in_y;
  return largest(in_x.cwiseQuotient(residuals.dual_allowance)) +
         largest(in_y.cwiseQuotient(residuals.equality_allowance));
}

void KktSolver::correct(const Vector& dx, const Vector& dy, Point& direction) {
  direction.x += dx;
  direction.y += dy;
  problem_.add_linear(dx, clear(change_));
  assign(direction.S, direction.S + change_);
  for_each_block(
      [&](Scaling& scaling, Index) { scaling.add_to_direction(dx, change_, direction.Z); });
}

// Each pass solves for the error that the last one left, so the first is the solution proper.
double KktSolver::solve(const Target& target, const Residuals& residuals, Point& direction) {
  direction.x.setZero();
  direction.y.setZero();
  if (residuals.has_primal) {
    assign(direction.S, target.fraction * residuals.primal);
  } else {
    clear(direction.S);
  }
  const Vector* shift = residuals.has_primal ? &direction.S : nullptr;
  for_each_block([&](Scaling& scaling, Index) {
    scaling.begin_direction(target.mu, target.corrected, shift, direction.Z);
  });
  double error = measure_errors(target, residuals, direction, error_x_, error_y_);
  for (int pass = 0; pass <= kMaxRefinements; ++pass) {
    solver().solve(step_x_ = error_x_, step_y_ = error_y_);
    correct(step_x_, step_y_, direction);
    if (!target.refined) return 0;
    const double earlier = error;
    error = measure_errors(target, residuals, direction, error_x_, error_y_);
    if (error <= 1) break;
    if (pass > 0 && error > earlier) {
      correct(step_x_ *= -1, step_y_ *= -1, direction);
      return earlier;
    }
    if (pass > 0 && !(error < earlier / 2)) break;
  }
  return error;
}

StepLengths KktSolver::step_lengths() const {
  for_each_block(
      [&](const Scaling& scaling, Index j) { block_steps_[j] = scaling.step_lengths(); });
  StepLengths least{kFarStep, kFarStep};
  for (const StepLengths& own : block_steps_) {
    least = {std::min(least.primal, own.primal), std::min(least.dual, own.dual)};
  }
  return least;
}

void KktSolver::bend(const StepLengths& steps, const Negligible& units, Point& point) const {
  for (const auto& scaling : scalings_) scaling->bend(steps, units, point.S, point.Z);
}

void KktSolver::leave_least_squares() { dense_->use_least_squares(false); }

bool KktSolver::fall_back() {
  if (dense_->uses_least_squares()) return false;
  const double flops = structured_ ? dense_->flops() : dense_->least_squares_flops();
  const double bytes = structured_ ? dense_->bytes() : dense_->least_squares_bytes();
  const double spent = std::min(kAffordableLater, factorizations_ * flops_);
  if (flops > std::max({kAffordableFlops, kAffordableFactor * flops_, spent})) return false;
  if (bytes > spare_memory_) return false;
  has_fallen_back_ = true;
  if (structured_) {
    structured_.reset();
  } else {
    choose_scalings(ScalingChoice::kSymmetric);
    uses_cheaper_scaling_ = false;
    dense_->use_least_squares(true);
  }
  return true;
}

}  // namespace maxdet
