// Inequalities and equalities on one hyperplane become one of them: an equality, if any is one or
// if two face each other.
#include <cstdint>
#include <cstring>

#include "presolve/selection.hpp"

namespace maxdet {
namespace {

// Two rows are multiples of each other if they agree to this, relatively.
constexpr double kSameRow = 4 * kEpsilon;
// The last bits of a row's fingerprint are round-off.
constexpr int kNoisyBits = 22;

// constant + a'x, which is zero or not negative.
struct Plane {
  const Rows* rows;
  Index row;
  double constant;
  Index mark, place;  // among `Marks`; of its dual in Z, or -1 for an equality
};

// `other` is this multiple of `first`, or zero if it is none.
double ratio_of(const Plane& first, const Plane& other, Vector& zeros) {
  if (first.rows->nonzeros(first.row) != other.rows->nonzeros(other.row)) return 0;
  first.rows->for_each(first.row, [&](int i, double value) { zeros[i] = value; });
  double ratio = 0;
  bool is_same = true;
  const auto compare = [&](double left, double right) {
    is_same = is_same && std::abs(ratio * left - right) <= kSameRow * std::abs(right);
  };
  other.rows->for_each(other.row, [&](int i, double value) {
    if (ratio == 0) ratio = value / zeros[i];
    compare(zeros[i], value);
  });
  compare(first.constant, other.constant);
  first.rows->for_each(first.row, [&](int i, double) { zeros[i] = 0; });
  return is_same ? ratio : 0;
}

struct Repeat {
  Plane first, other;
  double ratio;
};

// A row's fingerprint is the ratio of its values at two points with no pattern to them, which is
// the same for its multiples.
class RepeatFinder {
 public:
  RepeatFinder(Index variables, Index rows)
      : probes_(variables, 2), zeros_(Vector::Zero(variables)) {
    std::uint64_t state = 1;
    for (Index i = 0; i < probes_.size(); ++i) {
      state = state * kMultiplier + 1;
      probes_(i) = 1 + kEpsilon * static_cast<double>(state >> 12);
    }
    while ((Index{1} << bits_) < 2 * rows) ++bits_;
    slots_.assign(Index{1} << bits_, -1);
    keys_.reserve(rows);
  }

  // The rows become the planes sign constants + rows x.
  void add(const Rows& rows, const Array<double>& constants, double sign, Index mark, Index place) {
    groups_.push_back({&rows, &constants, sign, mark, place, length(keys_)});
    Vector above = sign * view(constants), below = Vector::Zero(rows.count);
    rows.add_linear(probes_.col(0), above);
    rows.add_linear(probes_.col(1), below);
    for (Index row = 0; row < rows.count; ++row) {
      const double fingerprint = above[row] / below[row];
      std::uint64_t key = 0;
      std::memcpy(&key, &fingerprint, sizeof key);
      keys_.push_back(key >> kNoisyBits);
      if (std::isfinite(fingerprint)) file_last();
    }
  }

  std::vector<Repeat> repeats;

 private:
  static constexpr std::uint64_t kMultiplier = 6364136223846793005U;  // Knuth's
  struct Group {
    const Rows* rows;
    const Array<double>* constants;
    double sign;
    Index mark, place, first;
  };

  Plane plane(Index number) const {
    const auto is_later = [](Index at, const Group& group) { return at < group.first; };
    const Group& group = *(std::upper_bound(groups_.begin(), groups_.end(), number, is_later) - 1);
    const Index row = number - group.first;
    return {group.rows, row, group.sign * (*group.constants)[row], group.mark + row,
            group.place < 0 ? -1 : group.place + row};
  }

  // One comparison for each row, so that many near misses cannot take long.
  void file_last() {
    const Index last = length(keys_) - 1;
    std::size_t slot = keys_[last] * kMultiplier >> (64 - bits_);
    for (; slots_[slot] >= 0; slot = (slot + 1) % slots_.size()) {
      if (keys_[slots_[slot]] != keys_[last]) continue;
      const Plane first = plane(slots_[slot]), other = plane(last);
      const double ratio = ratio_of(first, other, zeros_);
      if (ratio != 0) repeats.push_back({first, other, ratio});
      return;
    }
    slots_[slot] = static_cast<int>(last);
  }

  Matrix probes_;
  Vector zeros_;
  int bits_ = 1;
  Indices slots_;
  std::vector<std::uint64_t> keys_;
  std::vector<Group> groups_;
};

// A look that costs far less than the search, for rows such as |x_i| <= t_i. They come in pairs,
// each of which ends at a later variable than the last, and the signs tell its two rows apart.
bool are_distinct_pairs(const Rows& rows) {
  if (rows.storage != Rows::Storage::kSparse || rows.count % 2 != 0) return false;
  int last = -1;
  for (Index row = 0; row < rows.count; row += 2) {
    const int first = rows.starts[row], second = rows.starts[row + 1], end = rows.starts[row + 2];
    if (first == second || second == end) return false;
    const int own = rows.columns[second - 1];
    if (own <= last || own != rows.columns[end - 1]) return false;
    const double heads = rows.values[first] * rows.values[second];
    if (!(heads * rows.values[second - 1] * rows.values[end - 1] < 0)) return false;
    last = own;
  }
  return true;
}

Marks without(const Problem& problem, const std::vector<Repeat>& repeats) {
  Marks is_kept(problem.constraints + problem.equalities(), true);
  for (const auto& [first, other, ratio] : repeats) {
    is_kept[other.mark] = false;
    if (ratio < 0 && first.place >= 0) is_kept[first.mark] = false;
  }
  return is_kept;
}

class Merger final : public Reduction {
 public:
  Merger(const Problem& original, const std::vector<Repeat>& repeats)
      : selection_(original, without(original, repeats)) {
    problem = selection_.problem;
    RowsBuilder A;
    std::vector<double> b(problem.b.begin(), problem.b.end());
    for (Index row = 0; row < problem.equalities(); ++row) A.copy_row(problem.A, row);
    Marks is_paired(original.constraints);
    for (const Repeat& repeat : repeats) {
      const Plane& first = repeat.first;
      if (repeat.ratio > 0 || first.place < 0 || is_paired[first.mark]) continue;
      is_paired[first.mark] = true;
      pairs_.push_back(repeat);
      A.copy_row(*first.rows, first.row);
      b.push_back(-first.constant);
    }
    problem.A = A.finish();
    problem.b = std::move(b);
  }

  Point reduce(const Point& original) const override {
    Point point = selection_.reduce(original);
    Index row = point.y.size();
    point.y.conservativeResize(problem.equalities());
    for (const auto& [first, other, ratio] : pairs_) {
      point.y[row++] = original.Z[first.place] + ratio * original.Z[other.place];
    }
    return point;
  }

  // An equality's multiplier goes to the one of its two sides that has its sign.
  Point restore(const Point& reduced) const override {
    Index row = selection_.problem.equalities();
    Point point = selection_.restore({reduced.x, reduced.y.head(row), reduced.Z});
    for (const auto& [first, other, ratio] : pairs_) {
      const double y = reduced.y[row++];
      point.Z[y >= 0 ? first.place : other.place] = y >= 0 ? y : y / ratio;
    }
    return point;
  }

  const char* name() const override { return "repeated rows"; }

 private:
  const Selection selection_;
  std::vector<Repeat> pairs_;  // the new equalities
};

}  // namespace

std::unique_ptr<Reduction> without_repeated_rows(const Problem& original) {
  if (!is_worth_presolving(original)) return nullptr;
  std::vector<const Block*> blocks;
  Index count = 0;
  bool has_negative = false;
  for (const Block& block : original.blocks) {
    const Rows* rows = block.in_G() ? nullptr : block.scalar_rows();
    if (!rows) continue;
    blocks.push_back(&block);
    count += rows->count;
    has_negative = has_negative || (view(rows->values).array() < 0).any();
  }
  if (!has_negative) {  // no two can face each other, and there may be millions
    blocks.clear();
    count = 0;
  }
  if (count + original.equalities() < 2) return nullptr;
  const bool is_one_block = blocks.size() == 1 && original.equalities() == 0;
  if (is_one_block && are_distinct_pairs(*blocks[0]->scalar_rows())) return nullptr;
  RepeatFinder finder(original.variables(), count + original.equalities());
  finder.add(original.A, original.b, -1, original.constraints, -1);
  for (const Block* block : blocks) {
    finder.add(*block->scalar_rows(), block->constant, 1, block->first_constraint, block->offset);
  }
  if (finder.repeats.empty()) return nullptr;
  return std::make_unique<Merger>(original, finder.repeats);
}

}  // namespace maxdet
