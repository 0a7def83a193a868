#include "exact/tree.hpp"

#include <algorithm>
#include <numeric>

#include "exact/ascent.hpp"
#include "exact/exchange.hpp"
#include "exact/relaxation.hpp"

namespace maxdet::exact {
namespace {

// The highest bound goes first, which lowers the bound on the whole. The deepest node does while
// there is no design yet, and while the open nodes take this much memory.
constexpr double kMostBytes = 64e6;
// The search does this multiple of the tree's work: the first until the tree has closed a part of
// the gap, since a proof may be out of reach, and then the second. Besides, it goes on until it has
// worked `kPatience` times as long as it took to find the best design.
constexpr double kEarlyShare = 1.5, kLateShare = 0.25, kPartOfGap = 0.2, kPatience = 3;
constexpr double kNearlyAll = 0.99;
// A weight this near to a whole number is one.
constexpr double kNearlyWhole = 1e-4;

class Tree {
 public:
  Tree(const Experiment& experiment, std::uint64_t seed, const Options& options,
       const std::function<void(const Progress&)>& report)
      : experiment_(experiment),
        options_(options),
        effort_(options.time_limit, [this, &report] { poll(report); }),
        ascent_(experiment, effort_),
        exchange_(experiment, effort_, seed) {}

  Outcome solve(Node root) {
    bool is_proved = true;
    try {
      open(std::move(root));
      while (take_next()) {
        search();
        if (node_.bound > cutoff()) explore();
        node_.bound = 0;
      }
    } catch (const Halt&) {
      is_proved = progress().bound <= cutoff();
    }
    Progress reached = progress();
    if (is_proved) reached.bound = reached.value;
    return {exchange_.best_counts(), reached, is_proved, exchange_.has_met_constraints()};
  }

 private:
  static bool is_lower(const Node& first, const Node& second) { return first.bound < second.bound; }

  double cutoff() const { return exchange_.best_value() * (1 + kGap); }

  Progress progress() const {
    double bound = std::max(node_.bound, exchange_.best_value());
    if (!heap_.empty()) bound = std::max(bound, heap_.front().bound);
    for (const Node& node : stack_) bound = std::max(bound, node.bound);
    return {exchange_.best_value(), bound, nodes_};
  }

  void poll(const std::function<void(const Progress&)>& report) const {
    if (options_.interrupt && options_.interrupt()) throw Halt(Status::kStopped);
    if (report) report(progress());
  }

  void open(Node node) {
    if (!node.normalize(experiment_.runs)) return;
    if (node.is_point()) return exchange_.offer(node.candidates, node.lower);
    stack_.push_back(std::move(node));
  }

  bool take_next() {
    for (; !stack_.empty() && cutoff() > 0 && bytes_ < kMostBytes; stack_.pop_back()) {
      bytes_ += stack_.back().bytes();
      heap_.push_back(std::move(stack_.back()));
      std::push_heap(heap_.begin(), heap_.end(), is_lower);
    }
    if (stack_.empty()) {
      if (heap_.empty() || heap_.front().bound <= cutoff()) return false;
      std::pop_heap(heap_.begin(), heap_.end(), is_lower);
      bytes_ -= heap_.back().bytes();
    }
    std::vector<Node>& nodes = stack_.empty() ? heap_ : stack_;
    node_ = std::move(nodes.back());
    nodes.pop_back();
    return true;
  }

  void search() {
    const Progress now = progress();
    const bool is_early = root_bound_ - now.bound < kPartOfGap * (root_bound_ - now.value);
    const double due = (is_early ? kEarlyShare : kLateShare) * (effort_.spent() - searched_);
    while (searched_ <= due + kPatience * found_at_) {
      const double began = effort_.spent(), before = cutoff();
      exchange_.restart(node_);
      effort_.enforce_limit();
      searched_ += effort_.spent() - began;
      if (exchange_.best_value() > before) found_at_ = searched_;
      if (nodes_ == 0 || progress().bound <= cutoff()) return;
    }
  }

  void explore() {
    ++nodes_;
    Cut cut;
    if (!ascent_.solve(node_, cutoff(), cut)) {
      solve_relaxation(experiment_, node_, cutoff(), options_, effort_, cut);
    }
    if (nodes_ == 1) root_bound_ = node_.bound;
    if (node_.bound <= cutoff()) return;
    if (cut.gains.size()) node_.tighten(cut, experiment_.runs, cutoff());
    if (!node_.normalize(experiment_.runs)) return;
    const Vector whole = node_.weights.array().round();
    if (largest(node_.weights - whole) < kNearlyWhole && whole.sum() == experiment_.runs) {
      exchange_.offer(node_.candidates, whole);
    }
    if (!node_.is_point() && node_.bound > cutoff()) branch();
  }

  // On a fraction near 3/4: taking a run away lowers the bound far less than adding one does.
  void branch() {
    Index chosen = 0;
    double best = -1;
    for (Index at = 0; at < node_.size(); ++at) {
      if (node_.lower[at] == node_.upper[at]) continue;
      const double fraction = node_.weights[at] - std::floor(node_.weights[at]);
      const double score =
          (cube(fraction) + kNearlyWhole) * (1 - fraction) * (node_.weights[at] > node_.lower[at]);
      if (score > best) best = score, chosen = at;
    }
    const double split = std::min(std::floor(node_.weights[chosen]), node_.upper[chosen] - 1);
    Node fewer = node_, more = node_;
    fewer.upper[chosen] = split;
    more.lower[chosen] = split + 1;
    open(std::move(fewer));
    open(std::move(more));
  }

  const Experiment& experiment_;
  const Options& options_;
  Effort effort_;
  Ascent ascent_;
  Exchange exchange_;
  std::vector<Node> heap_, stack_;
  Node node_{{}, {}, {}, {}, {}, 0};  // the one in hand
  double root_bound_ = 0, bytes_ = 0, searched_ = 0, found_at_ = 0;
  Index nodes_ = 0;
};

}  // namespace

Outcome best_counts(Experiment experiment, const Vector& weights, std::uint64_t seed,
                    const Options& options, const std::function<void(const Progress&)>& report) {
  const struct Trim {
    ~Trim() { Scratch::trim(); }
  } trim;
  Node root{Indices(experiment.candidates()), experiment.lower, experiment.upper, weights,
            Vector::Zero(experiment.constraints())};
  std::iota(root.candidates.begin(), root.candidates.end(), 0);

  Effort unlimited(kInfinity, [] {});
  Expansion expansion(experiment, unlimited);
  expansion.choose(root.candidates);
  expansion.evaluate(weights);
  // Singular weights may have lost a tiny one that they need, which the ridge stands in for.
  double unit = experiment.value(root.candidates, weights);
  if (unit < kNearlyAll * expansion.value()) unit = expansion.value();
  // The `Solver`'s tolerance is relative only for an objective of at least one.
  if (experiment.criterion != Criterion::kD) experiment.K *= std::sqrt(std::exchange(unit, 1));

  const auto relative = [unit](Progress progress) {
    progress.value = std::min(progress.value / unit, 1.0);
    progress.bound = std::min(progress.bound / unit, 1.0);
    return progress;
  };
  const std::function<void(const Progress&)> relay = [&](const Progress& progress) {
    if (report) report(relative(progress));
  };
  Outcome outcome = Tree(experiment, seed, options, relay).solve(std::move(root));
  outcome.progress = relative(outcome.progress);
  return outcome;
}

}  // namespace maxdet::exact
