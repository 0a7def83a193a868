#include "methods/specialists/precision/box_form.hpp"

#include "linalg/product.hpp"

namespace maxdet {
namespace {

// Below this order the general method is as fast, unless there are penalties with their zeros.
constexpr Index kMinPatternOrder = 16;

void narrow(double& low, double& high, const SideRow& row, double factor) {
  const double limit = -row.constant / factor;
  if (factor > 0 || row.is_equality()) low = std::max(low, limit);
  if (factor < 0 || row.is_equality()) high = std::min(high, limit);
}

}  // namespace

BoxForm::BoxForm(const Problem& problem, const Block& G)
    : problem_(&problem),
      G_(&G),
      entries_(std::get<MatrixMap>(G.map).entries),
      order_(G.degree),
      is_precision_(!view(problem.c).isZero(0)),
      entry_(problem.variables(), -1),
      is_own_(problem.constraints + problem.equalities()),
      is_set_(problem.variables()) {}

std::optional<BoxForm> BoxForm::recognise(const Problem& problem) {
  const auto in_G = [](const Block& block) { return block.in_G(); };
  if (std::count_if(problem.blocks.begin(), problem.blocks.end(), in_G) != 1) return std::nullopt;
  const Block& G = *std::find_if(problem.blocks.begin(), problem.blocks.end(), in_G);
  const auto* map = G.stored_as<MatrixMap>();
  const auto is_image = [](const Block& block) { return block.stored_as<ImageMap>() != nullptr; };
  if (!map || !map->has_only_entries()) return std::nullopt;
  if (std::any_of(problem.blocks.begin(), problem.blocks.end(), is_image)) return std::nullopt;
  BoxForm form(problem, G);
  if (form.is_precision_ && !view(G.constant).isZero(0)) return std::nullopt;
  if (!form.find_entries()) return std::nullopt;
  form.is_own_[G.first_constraint] = true;
  for (const Block& block : problem.blocks) {
    const Rows* rows = &block == &G ? nullptr : block.scalar_rows();
    for (Index row = 0; rows && row < rows->count; ++row) {
      form.file({rows, row, block.constant[row], block.offset + row}, block.first_constraint + row);
    }
  }
  for (Index row = 0; row < problem.equalities(); ++row) {
    form.file({&problem.A, row, -problem.b[row], -1}, problem.constraints + row);
  }
  bool has_penalty = false;
  form.for_each_epigraph([&](Index t, const Epigraph& own) {
    form.is_set_[t] = form.is_own_[own.least.mark] = form.is_own_[own.most.mark] = true;
    has_penalty = has_penalty || problem.c[t] > 0;
  });
  for (Index t = form.first_t_; t < problem.variables(); ++t) {
    if (!form.is_set_[t] && problem.c[t] != 0) return std::nullopt;
  }
  if (!has_penalty && form.order_ < kMinPatternOrder) return std::nullopt;
  return form;
}

bool BoxForm::find_entries() {
  std::vector<bool> is_taken(order_ * order_);
  for (int at = 0; at < entries_.size(); ++at) {
    const int i = entries_.variable[at];
    const Index place = entries_.row[at] + entries_.column[at] * order_;
    if (is_taken[place] || is_set_[i]) return false;
    is_taken[place] = is_set_[i] = true;
    entry_[i] = at;
  }
  first_t_ = std::find(entry_.begin(), entry_.end(), -1) - entry_.begin();
  epigraphs_.resize(problem_->variables() - first_t_);
  return true;
}

void BoxForm::file(const SideRow& row, Index mark) {
  if (row.rows->nonzeros(row.row) > 2) return;
  int t = -1, entry = -1, count = 0;
  double factor = 0, of_entry = 0;
  row.rows->for_each(row.row, [&](int i, double value) {
    ++count;
    (entry_[i] < 0 ? factor : of_entry) = value;
    (entry_[i] < 0 ? t : entry) = entry_[i] < 0 ? i : entry_[i];
  });
  if (count != (t < 0 ? 0 : 1) + (entry < 0 ? 0 : 1)) return;
  if (t < 0 && entry >= 0 && (row.constant == 0 || !is_precision_)) {
    bounds_.push_back({row, entry, of_entry});
    is_own_[mark] = true;
  } else if (factor > 0 && row.constant == 0 && !row.is_equality()) {
    file_epigraph(
        t, entry,
        {-of_entry / factor, factor, static_cast<int>(row.place), static_cast<int>(mark)});
  }
}

void BoxForm::file_epigraph(int t, int entry, Epigraph::Side side) {
  Epigraph& own = epigraphs_[t - first_t_];
  own.is_mixed = own.is_mixed || (entry >= 0 && own.entry >= 0 && entry != own.entry);
  own.entry = std::max(own.entry, entry);
  if (own.least.place < 0 || side.slope < own.least.slope) own.least = side;
  if (own.most.place < 0 || side.slope > own.most.slope) own.most = side;
}

std::pair<Vector, Vector> BoxForm::cost_ranges(ConstVectorRef costs) const {
  Vector low(entries_.size());
  for (Index at = 0; at < low.size(); ++at) low[at] = costs[entries_.variable[at]];
  Vector high = low;
  for_each_epigraph([&](Index t, const Epigraph& own) {
    if (own.entry < 0) return;
    low[own.entry] += costs[t] * own.least.slope;
    high[own.entry] += costs[t] * own.most.slope;
  });
  return {std::move(low), std::move(high)};
}

std::optional<Box> BoxForm::box(ConstVectorRef costs) const {
  for (Index t = first_t_; t < costs.size(); ++t) {
    if (entry_[t] < 0 && costs[t] < 0) return std::nullopt;
  }
  Box box;
  Vector low, high;
  const ConstMatrixView constant(G_->constant.data(), order_, order_);
  if (is_precision_) {
    box = {Matrix::Constant(order_, order_, -kInfinity),
           Matrix::Constant(order_, order_, kInfinity)};
    std::tie(low, high) = cost_ranges(costs);
    for (const auto& [row, entry, factor] : bounds_) {
      if (factor > 0 || row.is_equality()) low[entry] = -kInfinity;
      if (factor < 0 || row.is_equality()) high[entry] = kInfinity;
    }
  } else {
    box = {constant, constant};
    low.setConstant(entries_.size(), -kInfinity);
    high.setConstant(entries_.size(), kInfinity);
    for (const auto& [row, entry, factor] : bounds_) narrow(low[entry], high[entry], row, factor);
  }
  for (Index at = 0; at < entries_.size(); ++at) {
    if (low[at] > high[at]) return std::nullopt;
    const int p = entries_.row[at], q = entries_.column[at];
    const double scale = is_precision_ ? 1 / (weight() * weight_of(at)) : entries_.value[at];
    box.lower(p, q) = constant(p, q) + scale * (scale > 0 ? low[at] : high[at]);
    box.upper(p, q) = constant(p, q) + scale * (scale > 0 ? high[at] : low[at]);
  }
  mirror(box.lower);
  mirror(box.upper);
  const auto variances = box.upper.diagonal().array();
  if (!(variances > 0 && variances < kInfinity).all()) return std::nullopt;
  return box;
}

// The dual equation of an entry is met first by its epigraphs, whose two rows share the cost of t,
// and what is left by a bound.
Point BoxForm::point(ConstVectorRef costs, const InversePair& pair) const {
  Point point{Vector::Zero(problem_->variables()), Vector::Zero(problem_->equalities()),
              Vector::Zero(problem_->size)};
  const Matrix &primal = is_precision_ ? pair.X : pair.W, &dual = is_precision_ ? pair.W : pair.X;
  if (primal.size() == 0 || dual.size() == 0) return point;
  G_->part(point.Z) = weight() * dual.reshaped();
  Vector low, high;
  std::tie(low, high) = cost_ranges(costs);
  Vector excess(entries_.size());
  for (Index at = 0; at < entries_.size(); ++at) {
    const double constant = G_->constant[entries_.row[at] + entries_.column[at] * order_];
    point.x[entries_.variable[at]] = (entry_of(primal, at) - constant) / entries_.value[at];
    const double pull = weight() * weight_of(at) * entry_of(dual, at);
    const double met = std::clamp(pull, low[at], high[at]);
    excess[at] = pull - met;
    high[at] = high[at] > low[at] ? (met - low[at]) / (high[at] - low[at]) : 0.5;  // a fraction
  }
  for_each_epigraph([&](Index t, const Epigraph& own) {
    const double x = own.entry < 0 ? 0 : point.x[entries_.variable[own.entry]];
    const double fraction = own.entry < 0 ? 0.5 : high[own.entry];
    point.x[t] = own.slope(x) * x;
    point.Z[own.least.place] += (1 - fraction) * costs[t] / own.least.factor;
    point.Z[own.most.place] += fraction * costs[t] / own.most.factor;
  });
  write_bound_duals(excess, point);
  return point;
}

// Of several bounds on one side of an entry, the tightest takes it all.
void BoxForm::write_bound_duals(Vector& excess, Point& point) const {
  if (bounds_.empty()) return;
  Indices tightest(entries_.size(), -1);
  const auto slack = [&](const Bound& bound) {
    const double x = point.x[entries_.variable[bound.entry]];
    return std::abs(x + bound.row.constant / bound.factor);
  };
  for (int k = 0; k < length(bounds_); ++k) {
    const Bound& bound = bounds_[k];
    if (!bound.row.is_equality() && excess[bound.entry] * bound.factor >= 0) continue;
    int& best = tightest[bound.entry];
    if (best < 0 || slack(bound) < slack(bounds_[best])) best = k;
  }
  for (int k = 0; k < length(bounds_); ++k) {
    const auto& [row, entry, factor] = bounds_[k];
    if (tightest[entry] == k) row.multiplier(point) = -excess[entry] / factor;
  }
}

InversePair BoxForm::pair_of(const Point& point) const {
  Matrix primal = ConstMatrixView(G_->constant.data(), order_, order_);
  G_->add_linear(point.x, VectorView(primal.data(), primal.size()));
  Matrix dual = G_->part(point.Z).reshaped(order_, order_) / weight();
  if (is_precision_) return {std::move(primal), std::move(dual)};
  return {std::move(dual), std::move(primal)};
}

Matrix BoxForm::gradient(const SideRow& row, const Matrix& X) const {
  Matrix C = Matrix::Zero(order_, order_);
  row.rows->for_each(row.row, [&](int i, double value) {
    const int at = entry_[i] >= 0 ? entry_[i] : epigraphs_[i - first_t_].entry;
    if (at < 0) return;
    if (entry_[i] < 0) {
      const double x = entry_of(X, at) / entries_.value[at];
      value *= x == 0 ? 0 : epigraphs_[i - first_t_].slope(x);
    }
    C(entries_.row[at], entries_.column[at]) += value / (weight() * weight_of(at));
  });
  mirror(C);
  return C;
}

}  // namespace maxdet
