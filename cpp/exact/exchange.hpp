// Finds good counts, by moving one run at a time from seeded starts.
#pragma once

#include <random>

#include "exact/expansion.hpp"
#include "exact/node.hpp"

namespace maxdet::exact {

class Exchange {
 public:
  Exchange(const Experiment& experiment, Effort& effort, std::uint64_t seed);

  // One search. In turn it starts from a random rounding of the node's weights, from the same with
  // many runs moved at random, and from the best counts with a few moved.
  void restart(const Node& node);
  // Keeps these counts of the node's candidates if they are feasible and the best so far.
  void offer(const Indices& candidates, const Vector& counts);

  const Vector& best_counts() const { return best_counts_; }
  // Zero until some counts are feasible and estimate K.
  double best_value() const { return best_value_; }
  bool has_met_constraints() const { return has_met_constraints_; }

 private:
  Index draw(Index count) { return static_cast<Index>(random_() % count); }
  void shuffle(Indices& items);
  Indices givers();
  void round(const Node& node);
  void scatter(Index runs);
  void climb();
  bool move_from(int giver);
  // Rules out the takers that would leave more than the least violation, and returns that.
  double least_violation(int giver);

  const Experiment& experiment_;
  Effort& effort_;
  Expansion expansion_;
  std::mt19937_64 random_;
  Indices all_;
  Index restarts_ = 0;
  Vector counts_, scores_, best_counts_;
  double merit_ = 0, violation_ = 0, best_value_ = 0;
  bool has_met_constraints_ = false;
};

}  // namespace maxdet::exact
