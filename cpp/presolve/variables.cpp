// Finds the substitutions: variables that equalities fix or tie, and weights with shifted bounds.
#include "linalg/ordering.hpp"
#include "presolve/substitution.hpp"
#include "problem/free_matrix.hpp"

namespace maxdet {
namespace {

// A chain of ties ends where its factor leaves this range, or its inverse.
constexpr double kLargestTie = 1e6;
// As few weights as the working set takes.
constexpr Index kMinShifted = 100;

// A matrix variable is worth more than a few of its entries: its linear solver pays for the
// equalities, and the dense one for the entries that are left.
std::vector<bool> variables_to_keep(const Problem& problem, const Lists& equalities_of) {
  std::vector<bool> is_kept(problem.variables());
  for (const Block& block : problem.blocks) {
    if (const auto* image = block.stored_as<ImageMap>()) {
      for (const int i : image->matrix) is_kept[i] = true;
    }
    // Small ones are many, and the test takes a pass over all variables.
    if (block.constraints() > 1 || 4 * block.size() < problem.variables()) continue;
    std::optional<FreeMatrix> X = as_free_matrix(problem, block);
    if (!X) X = as_free_hermitian(problem, block);
    if (!X) continue;
    Index bound = 0;
    for (const int i : X->entries.variable) bound += equalities_of[i].size() > 0 ? 1 : 0;
    if (2 * bound >= X->entries.size()) continue;
    for (const int i : X->entries.variable) is_kept[i] = true;
  }
  return is_kept;
}

// Spreads values along the equalities of one or two variables, breadth first.
class Ties {
 public:
  explicit Ties(const Problem& problem) : map(problem.variables()), problem_(problem) {
    for (Index row = 0; row < problem.equalities(); ++row) {
      if (problem.A.nonzeros(row) <= 2) {
        problem.A.for_each(row, [&](int i, double) { variables_of_.items.push_back(i); });
      }
      variables_of_.end_list();
    }
  }

  void find() {
    if (variables_of_.items.empty()) return;
    const int m = static_cast<int>(problem_.variables());
    equalities_of_ = variables_of_.transposed(m);
    is_done_ = is_kept_ = variables_to_keep(problem_, equalities_of_);
    for (int row = 0; row < variables_of_.count(); ++row) {
      if (variables_of_[row].size() == 1 && link(*variables_of_[row].first, row)) spread();
    }
    for (int i = 0; i < m; ++i) {
      if (equalities_of_[i].size() == 0 || (is_done_[i] && !is_kept_[i])) continue;
      is_done_[i] = true;
      spread_from(i);
      spread();
    }
    Indices number(m, -1);
    map.count = 0;
    for (int i = 0; i < m; ++i) {
      if (map.source[i] == i) number[i] = static_cast<int>(map.count++);
    }
    for (int& source : map.source) source = source < 0 ? -1 : number[source];
  }

  VariableMap map;
  std::vector<Substitution::Link> links;

 private:
  // Solves an equality for a variable that has no value yet.
  bool link(int variable, int row) {
    if (is_done_[variable]) return false;
    double own = 0, factor = 0, shift = problem_.b[row];
    int source = -1;
    problem_.A.for_each(row, [&](int i, double value) {
      if (i == variable) {
        own = value;
        return;
      }
      source = map.source[i];
      factor = -value * map.factor[i];
      shift -= value * map.shift[i];
    });
    factor /= own;
    if (source >= 0 && !(std::abs(std::log(std::abs(factor))) <= std::log(kLargestTie)))
      return false;
    map.source[variable] = source;
    map.factor[variable] = factor;
    map.shift[variable] = shift / own;
    is_done_[variable] = true;
    links.push_back({variable, row});
    return true;
  }

  void spread_from(int variable) {
    for (const int row : equalities_of_[variable]) {
      for (const int other : variables_of_[row]) link(other, row);
    }
  }

  void spread() {
    while (next_ < links.size()) spread_from(links[next_++].variable);
  }

  const Problem& problem_;
  Lists variables_of_, equalities_of_;
  std::vector<bool> is_kept_, is_done_;
  std::size_t next_ = 0;
};

}  // namespace

std::unique_ptr<Reduction> without_tied_variables(const Problem& original) {
  if (original.equalities() == 0 || !is_worth_presolving(original)) return nullptr;
  bool has_short = false;
  for (Index row = 0; row < original.equalities() && !has_short; ++row) {
    has_short = original.A.nonzeros(row) <= 2;
  }
  if (!has_short) return nullptr;
  Ties ties(original);
  ties.find();
  if (ties.links.empty() || ties.map.count == 0) return nullptr;
  return std::make_unique<Substitution>(original, std::move(ties.map), std::move(ties.links),
                                        "fixed and tied variables");
}

// A negative bound is a weight's only if there is none above; it could also be one side of a box.
std::unique_ptr<Reduction> with_bounds_at_zero(const Problem& original) {
  const Rows* mixing = nullptr;
  Index shifted = 0;
  for (const Block& block : original.blocks) {
    if (block.stored_as<ImageMap>()) return nullptr;
    const auto* map = block.stored_as<MatrixMap>();
    if (map && map->mixing.count > (mixing ? mixing->count : 0)) mixing = &map->mixing;
    if (block.scalar_rows() && !block.in_G())
      shifted += (view(block.constant).array() != 0).count();
  }
  if (!mixing || std::min(mixing->count, shifted) < kMinShifted) return nullptr;
  Vector lower = Vector::Constant(original.variables(), -kInfinity);
  std::vector<bool> has_upper(original.variables());
  for (const Block& block : original.blocks) {
    const Rows* rows = block.in_G() ? nullptr : block.scalar_rows();
    for (Index row = 0; rows && row < rows->count; ++row) {
      if (rows->nonzeros(row) != 1) continue;
      rows->for_each(row, [&](int i, double factor) {
        if (factor > 0) lower[i] = std::max(lower[i], -block.constant[row] / factor);
        if (factor < 0) has_upper[i] = true;
      });
    }
  }
  VariableMap map(original.variables());
  for (const int i : mixing->support(0, mixing->count)) {
    if (lower[i] > 0 || (lower[i] > -kInfinity && !has_upper[i])) map.shift[i] = lower[i];
  }
  if ((map.shift.array() != 0).count() < kMinShifted) return nullptr;
  return std::make_unique<Substitution>(original, std::move(map), std::vector<Substitution::Link>(),
                                        "shifted bounds");
}

}  // namespace maxdet
