// Branch and bound over sets of supports. Nodes are solved in batches that do not depend on the
// number of threads, and so neither does the result.
#pragma once

#include <queue>

#include "search/greedy.hpp"

namespace smkl::detail {

class Tree {
 public:
  // It looks for models that beat the leaders' bar, or `bar` if that is lower.
  Tree(Session& session, Candidates& candidates, Greedy& greedy, double bar = kInfinity)
      : session_(session), candidates_(candidates), greedy_(greedy), bar_(bar) {}

  // Until it has strengths, it branches in or out.
  void branch_on_sets(Vector strengths) { strengths_ = std::move(strengths); }
  bool branches_on_sets() const { return !strengths_.empty(); }

  void add(Restriction restriction, double bound, PointPointer start = {});
  // Closes a solved node, or branches on it.
  void add_solved(const Job& job);
  void lower_closed_bound(double bound) { closed_bound_ = std::min(closed_bound_, bound); }

  // Solves up to `most` nodes. False if none was left.
  bool step(Index most);

  double lower_bound() const;
  bool is_exhausted() const {
    return deep_.empty() && (open_.empty() || open_.top().bound >= cutoff());
  }
  // Whether every support is either ruled out or known to the leaders at its best.
  bool is_complete() const { return is_exhausted() && unsolved_bound_ >= cutoff(); }
  // Whether nodes go one at a time to the solver on all kernels, and so share its cuts.
  bool shares_solver() const { return !branches_on_sets() && !candidates_.uses_factors(); }
  Index nodes() const { return nodes_; }
  double latest_value() const { return latest_value_; }
  // Roughly the share of the supports that is closed.
  double closed_share() const { return closed_share_; }

  // Empties the tree into at least `count` subtrees of similar size, if it has that many supports.
  SearchState take_state(Index count);

 private:
  struct Node {
    Restriction restriction;
    double bound;
    PointPointer start;
    double share = 1;
    bool failed = false;  // The relaxation on its kernels is known not to reach the cutoff.
    Index order = 0;

    bool operator<(const Node& other) const {
      return std::tie(other.bound, order) < std::tie(bound, other.order);
    }
  };

  double cutoff() const { return session_.cutoff(bar_); }
  double strength_of(const Restriction& restriction) const {
    return sum(gather(strengths_, restriction.allowed()));
  }
  std::optional<Node> next_to_solve();
  bool worth_solving(const Node& node) const;
  void learn(const Job& job);
  void settle(Node node, const Job& job);
  void branch(const Node& node);
  void close(const Node& node, double bound);
  void push(Node node);

  Session& session_;
  Candidates& candidates_;
  Greedy& greedy_;
  double bar_;
  Vector strengths_;
  std::priority_queue<Node> open_;
  std::vector<Node> deep_;  // Once `open_` has used its memory, the search goes depth first.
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
