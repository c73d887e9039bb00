// Branch and bound over sets of supports. Nodes are solved in batches that do not depend on the
// number of threads, and so neither does the result.
#pragma once

#include <queue>

#include "search/greedy.hpp"

namespace smkl::detail {

class Tree {
 public:
  // It looks for models that beat the incumbents, or `to_beat` if that is lower.
  Tree(Candidates& candidates, Greedy& greedy, double to_beat = kInfinity)
      : candidates_(candidates), greedy_(greedy), to_beat_(to_beat) {}

  // It branches in or out, which suits a narrow gap, until it is told otherwise.
  void branch_on_sets() { strengths_ = candidates_.strengths(); }
  bool branches_on_sets() const { return !strengths_.empty(); }
  bool is_narrow(double bound) const;
  void choose_branching(double bound) {
    if (!is_narrow(bound)) branch_on_sets();
  }

  void add(Restriction restriction, double bound, PointPointer start = {});
  // Closes a solved node, or branches on it.
  void add_solved(const Restriction& restriction, const NodeResult& result);
  void lower_closed_bound(double bound) { closed_bound_ = std::min(closed_bound_, bound); }

  // Solves up to `most` nodes. False if none was left.
  bool step(Index most);

  double lower_bound() const;
  bool is_exhausted() const {
    return deep_.empty() && (open_.empty() || open_.top().bound >= cutoff());
  }
  // Whether every support is either ruled out or known to the incumbents at its best.
  bool is_complete() const { return is_exhausted() && unsolved_bound_ >= cutoff(); }
  // Whether nodes go one at a time to the oracle on all kernels, and so share their cuts.
  bool pools_cuts() const { return !branches_on_sets() && !candidates_.uses_factors(); }
  Index nodes() const { return nodes_; }
  double latest_value() const { return latest_value_; }
  // Roughly the share of the supports that is closed.
  double closed_share() const { return closed_share_; }

  // Empties the tree into at least `count` subtrees of similar size, if it has that many supports.
  SearchState take_state(Index count);

 private:
  struct Branch {
    Restriction restriction;
    double bound;
    PointPointer start;
    double share = 1;
    bool failed = false;  // The relaxation on its kernels is known not to reach the cutoff.
    Index order = 0;

    bool operator<(const Branch& other) const {
      return std::tie(other.bound, order) < std::tie(bound, other.order);
    }
  };

  double cutoff() const { return candidates_.incumbents().cutoff(to_beat_); }
  double strength_of(const Restriction& restriction) const {
    return sum(gather(strengths_, restriction.allowed()));
  }
  std::optional<Branch> next_to_solve();
  bool worth_solving(const Branch& node) const;
  void learn(const Restriction& restriction, double bound);
  void settle(Branch node, const NodeResult& result);
  void branch(const Branch& node);
  void close(const Branch& node, double bound);
  void push(Branch node);

  Candidates& candidates_;
  Greedy& greedy_;
  double to_beat_;
  Vector strengths_;
  std::priority_queue<Branch> open_;
  std::vector<Branch> deep_;  // Once `open_` has used its memory, the search goes depth first.
  Index pushed_ = 0;
  Index nodes_ = 0;
  double closed_bound_ = kInfinity;
  // Of the leaves that were closed for want of accuracy or time.
  double unsolved_bound_ = kInfinity;
  double closed_share_ = 0;
  double busy_bound_ = kInfinity;  // Of the nodes that are being solved.
  double latest_value_ = kInfinity;
  double strength_limit_ = kInfinity;  // Sets that are stronger than this seldom close.
};

}  // namespace smkl::detail
