#include "methods/specialists/design/design_form.hpp"

#include "cones/registry.hpp"
#include "linalg/forms.hpp"
#include "linalg/pages.hpp"
#include "linalg/threads.hpp"
#include "methods/specialists/design/pool.hpp"

namespace maxdet::design {
namespace {

// The images of this many vectors stay in the cache.
constexpr Index kChunk = 240;

bool is_identity(const Rows& rows, Index count) {
  if (rows.count != count || rows.storage == Rows::Storage::kIdentity) return rows.count == count;
  bool is_same = true;
  for (Index row = 0; row < count && is_same; ++row) {
    is_same = rows.nonzeros(row) == 1;
    rows.for_each(row, [&](int i, double value) { is_same = is_same && i == row && value == 1; });
  }
  return is_same;
}

bool is_zero(const Array<double>& values) { return view(values).cwiseAbs().sum() == 0; }

// The costs, or the a of a'x = 1. Empty if there are both.
Array<double> prices_of(const Problem& problem) {
  if (problem.equalities() == 0) return problem.c;
  if (problem.equalities() > 1 || problem.b[0] == 0 || !is_zero(problem.c)) return {};
  std::vector<double> prices(problem.variables());
  problem.A.for_each(0, [&](int i, double value) { prices[i] = value / problem.b[0]; });
  return prices;
}

}  // namespace

std::optional<Form> Form::find(const Problem& problem) {
  if (problem.blocks.size() != 2) return std::nullopt;
  const bool is_G_first = problem.blocks[0].in_G();
  const Block &atoms = problem.blocks[is_G_first ? 0 : 1],
              &bounds = problem.blocks[is_G_first ? 1 : 0];
  const auto* map = atoms.stored_as<MatrixMap>();
  if (!atoms.in_G() || bounds.in_G() || !map || !bounds.scalar_rows()) return std::nullopt;
  const Index count = problem.variables();
  if (map->order < 1 || count < map->order || map->entries.size() > 0 ||
      !is_identity(map->mixing, count) || !is_identity(*bounds.scalar_rows(), count) ||
      !is_zero(atoms.constant) || !is_zero(bounds.constant)) {
    return std::nullopt;
  }
  const Array<double> prices = prices_of(problem);
  const double least = prices.empty() ? 0 : view(prices).minCoeff();
  if (!(least > 0)) return std::nullopt;
  Form form(problem, atoms, bounds, prices);
  form.has_unit_prices_ = least == 1 && view(prices).maxCoeff() == 1;
  return form;
}

Form::Form(const Problem& problem, const Block& atoms, const Block& bounds, Array<double> prices)
    : problem_(&problem),
      atoms_(&atoms),
      bounds_(&bounds),
      V_(atoms.stored_as<MatrixMap>()->vector_columns()),
      prices_(std::move(prices)),
      scale_(problem.equalities() == 0 ? atoms.weight(0) : 1.0 / order()) {}

// Without costs, a dual equation's residual is not relative to its terms.
double Form::sensitivity() const {
  if (problem_->equalities() == 0) return order();
  return std::max<double>(order(), atoms_->weight(0) / scale_ * view(prices_).maxCoeff());
}

Matrix Form::vectors(const Indices& chosen) const {
  Matrix V(order(), length(chosen));
  for (Index at = 0; at < V.cols(); ++at) {
    const double factor = has_unit_prices_ ? 1 : 1 / std::sqrt(prices_[chosen[at]]);
    simd::copy_multiple(&V(0, at), factor, V_.col(chosen[at]).data(), order());
  }
  return V;
}

void Form::write_lengths(VectorRef out) const {
  parallel_chunks(count(), kChunk, kStreamCost * V_.size(), [&](Index first, Index size) {
    squared_lengths({V_.col(first).data(), order(), size}, &out[first]);
  });
  if (!has_unit_prices_) out.array() /= view(prices_).array();
}

void Form::write_variances(const Matrix& W, VectorRef out) const {
  Matrix T(order(), order());
  write_form(W, T);
  const double flops = (kStreamCost + order()) * V_.size();
  parallel_chunks(count(), kChunk, flops, [&](Index first, Index size) {
    quadratic_forms({T.data(), order(), order()}, {V_.col(first).data(), order(), size},
                    &out[first]);
  });
  if (!has_unit_prices_) out.array() /= view(prices_).array();
}

// The dual of a bound is (w / scale) price (1 - variance).
void Form::write_weights(const Vector& x, const Vector* Z, VectorRef out) const {
  out = x.cwiseProduct(view(prices_)).cwiseMax(0) / scale_;
  for (Index i = 0; Z && i < count(); ++i) {
    if (out[i] * atoms_->weight(0) * prices_[i] < scale_ * (*Z)[bounds_->offset + i]) out[i] = 0;
  }
}

double Form::objective(double log_det) const {
  const double cost = problem_->equalities() == 0 ? scale_ * order() : 0;
  return problem_->offset + cost - atoms_->weight(0) * (log_det + order() * std::log(scale_));
}

Proposal Form::proposal(const Iterate& iterate, Vector flat, std::optional<Status> halt) const {
  const double multiplier = atoms_->weight(0) / scale_;
  Point point(long_vector(count()), Vector(problem_->equalities()), std::move(flat));
  VectorView duals = of_bounds(point.Z);
  const double shrink = halt ? 1 / duals.maxCoeff() : 1;
  point.x.setZero();
  if (point.y.size() > 0) point.y[0] = -multiplier / problem_->b[0];
  atoms_->part(point.Z) = multiplier * shrink * iterate.inverse.reshaped();
  for (Index at = 0; at < iterate.weights.size(); ++at) {
    if (iterate.weights[at] == 0) continue;
    const int i = iterate.chosen[at];
    point.x[i] = scale_ * iterate.weights[at] / prices_[i];
    if (!halt) duals[i] = 1;
  }
  Indices tight;
  for (int i = 0; i < count(); ++i) {
    duals[i] = multiplier * prices_[i] * (1 - shrink * duals[i]);
    if (duals[i] > 0 && duals[i] < kInfinity) continue;
    duals[i] = 0;
    tight.push_back(i);
  }
  Proposal proposal = propose_optimum(std::move(point), halt);
  if (!halt) proposal.assessment = assess_on(tight, proposal.point);
  return proposal;
}

// Any other variable is zero, and its dual is positive and solves its dual equation. It adds
// nothing to a residual or an objective, so this is the assessment of the whole problem.
Assessment Form::assess_on(const Indices& tight, const Point& point) const {
  const Index size = length(tight);
  MatrixMap map;
  map.order = order();
  map.vectors = gather(atoms_->stored_as<MatrixMap>()->vectors, tight, order());
  map.mixing = Rows::identity(size);
  Block atoms = matrix_block(atoms_->constant, std::move(map));
  atoms.weights = atoms_->weights;
  Problem part;
  part.c = gather(problem_->c, tight);
  part.offset = problem_->offset;
  part.add(std::move(atoms));
  part.add(linear_block({bounds_->constant.data(), size}, Rows::identity(size)));
  if (problem_->equalities() > 0) {
    part.A = Rows::dense(1, size, copy_of(problem_->b[0] * view(gather(prices_, tight))));
    part.b = problem_->b;
  }
  Point own(Vector(size), point.y, Vector::Zero(part.size));
  for (Index at = 0; at < size; ++at) own.x[at] = point.x[tight[at]];
  part.blocks[0].part(own.Z) = atoms_->part(point.Z);
  return assess(Terms(part), nullptr, own);
}

}  // namespace maxdet::design
