#include "methods/specialists/side_constraints.hpp"

#include "cones/cone.hpp"
#include "methods/context.hpp"
#include "methods/general.hpp"
#include "presolve/substitution.hpp"

namespace maxdet {
namespace {

// Each one that is held costs a solve in every step.
constexpr Index kMaxHeld = 32;
// A violation below this fraction of the tolerance is none.
constexpr double kUnnoticed = 0.1;

}  // namespace

std::pair<double, double> SideRow::at(const Vector& x) const {
  double value = constant, terms = std::abs(constant);
  rows->for_each(row, [&](int i, double factor) {
    value += factor * x[i];
    terms += std::abs(factor * x[i]);
  });
  return {value, std::min(terms, std::max(1.0, std::abs(constant)))};
}

SideConstraints::SideConstraints(const Problem& problem, Marks is_own, std::vector<bool> is_set)
    : problem_(problem), is_own_(std::move(is_own)), is_set_(std::move(is_set)) {}

Marks SideConstraints::find_open() const {
  Marks is_open(is_own_.size());
  if (std::find(is_set_.begin(), is_set_.end(), false) == is_set_.end()) return is_open;
  Vector unset(problem_.variables()), flat = Vector::Zero(problem_.size);
  Vector rows = Vector::Zero(problem_.equalities());
  for (Index i = 0; i < unset.size(); ++i) unset[i] = is_set_[i] ? 0 : 1;
  problem_.add_linear(unset, flat, Entrywise::kPattern);
  problem_.A.add_linear(unset, rows, Entrywise::kPattern);
  problem_.for_each_constraint([&](const Block&, Index i, Index start, Index size) {
    is_open[i] = !flat.segment(start, size).isZero(0);
  });
  for (Index row = 0; row < rows.size(); ++row)
    is_open[problem_.constraints + row] = rows[row] != 0;
  return is_open;
}

SideConstraints::Review SideConstraints::review(Vector& x, const Options& options,
                                                Monitor& monitor) {
  if (std::find(is_own_.begin(), is_own_.end(), false) == is_own_.end()) return Review::kMet;
  monitor.note("side constraints");
  const Marks is_open = find_open();
  const std::size_t before = held.size();
  const auto check = [&](Index mark, const SideRow& row) {
    if (is_own_[mark] || is_open[mark]) return;
    const auto [value, size] = row.at(x);
    if ((row.is_equality() ? std::abs(value) : -value) <= kUnnoticed * options.tol * size) return;
    held.push_back(row);
    is_own_[mark] = true;
  };
  for (Index row = 0; row < problem_.equalities(); ++row) {
    check(problem_.constraints + row, {&problem_.A, row, -problem_.b[row], -1});
  }
  bool are_cones_met = true;
  for (const Block& block : problem_.blocks) {
    if (const Rows* rows = block.scalar_rows()) {
      for (Index row = 0; row < rows->count; ++row) {
        check(block.first_constraint + row, {rows, row, block.constant[row], block.offset + row});
      }
    } else if (block.constraints() > 0 && !is_own_[block.first_constraint]) {
      Vector values = view(block.constant);
      block.add_linear(x, values);
      block.for_each_constraint([&](Index i, Index start, Index size) {
        if (!are_cones_met || is_open[block.first_constraint + i]) return;
        are_cones_met = block.cone->violation(values.segment(start, size)) == 0;
      });
    }
  }
  if (length(held) > kMaxHeld) return Review::kBeyond;
  if (held.size() > before) return Review::kHoldsMore;
  return are_cones_met && complete(x, is_open, options, monitor) ? Review::kMet : Review::kBeyond;
}

// With the other variables fixed, those that are not set have a problem of feasibility.
bool SideConstraints::complete(Vector& x, const Marks& is_open, const Options& options,
                               Monitor& monitor) const {
  if (std::find(is_open.begin(), is_open.end(), true) == is_open.end()) return true;
  const Selection open(problem_, is_open);
  VariableMap map(x.size());
  map.count = 0;
  for (Index i = 0; i < x.size(); ++i) {
    map.source[i] = is_set_[i] ? -1 : static_cast<int>(map.count++);
    map.shift[i] = is_set_[i] ? x[i] : 0;
  }
  const Substitution rest(open.problem, std::move(map), {}, "");
  const Verdict verdict = solve_by_general_method(
      rest.problem, inner_options(options, kUnnoticed * options.tol), monitor);
  if (verdict.is_halted()) throw Halt(verdict.status);
  if (verdict.status == Status::kOptimal) x = rest.restore(verdict.point).x;
  return verdict.status == Status::kOptimal;
}

}  // namespace maxdet
