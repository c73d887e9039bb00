// The exact solver: best-first branch and bound on the heaviest free kernel.
#include <queue>
#include <set>

#include "relaxation/node_solver.hpp"
#include "search/solvers.hpp"

namespace smkl::detail {
namespace {

constexpr Index kSwapCandidates = 6;
// Trees this small close on their own sooner than a local search would finish.
constexpr Index kNodesBeforeSwaps = 40;

struct Node {
  Restriction restriction;
  double bound;
  WarmStart start;
  Index order;

  bool operator<(const Node& other) const {
    return std::tie(other.bound, order) < std::tie(bound, other.order);
  }
};

// A solve costs more with more kernels, since it prices them all, and much more with more samples.
Index automatic_solves(const Session& session) {
  double squares = 0;
  for (const Task& task : session.oracle.tasks()) squares += square(real(std::ssize(task.targets)));
  const double solves = 5000 / (1 + real(session.n_kernels()) / 20) / std::max(1.0, squares / 1e6);
  return std::max<Index>(40, static_cast<Index>(solves));
}

class Search {
 public:
  explicit Search(Session& session)
      : session_(session),
        options_(session.options),
        max_solves_(options_.max_nodes == kAutomatic ? automatic_solves(session) : kUnlimited),
        max_nodes_(options_.max_nodes == kAutomatic ? 4 * max_solves_ : options_.max_nodes) {}

  MklResult run() {
    try {
      const Status status = search();
      const Evaluation best = session_.refine(*session_.incumbent());
      return session_.conclude(best, lower_bound(), root_.bound, status);
    } catch (const Interrupted&) {
      if (session_.incumbent() == nullptr) return {};
      return session_.conclude(*session_.incumbent(), lower_bound(), root_.bound,
                               Status::interrupted);
    }
  }

 private:
  double lower_bound() const {
    const double open = open_.empty() ? kInfinity : open_.top().bound;
    return std::max(root_.bound.value, std::min({open, closed_bound_, current_bound_}));
  }

  bool out_of_time() const { return session_.oracle.context().out_of_time(); }
  bool out_of_solves() const { return session_.solves() >= max_solves_; }

  Status search() {
    const Restriction everything = session_.root();
    const WarmStart start =
        options_.start.empty() ? session_.last_root : WarmStart{options_.start, {}};
    solve_node(session_, everything, start, Aim::value, root_);
    session_.last_root = root_.point;
    settle(everything, root_);
    while (!open_.empty() && open_.top().bound < session_.cutoff()) {
      if (out_of_time()) return Status::time_limit;
      if (nodes_ >= max_nodes_ || out_of_solves()) return Status::max_nodes;
      if (nodes_ >= kNodesBeforeSwaps && session_.objective() < swapped_objective_) swap_kernels();
      const Node node = open_.top();
      current_bound_ = node.bound;
      open_.pop();
      NodeSolution solution;
      solution.bound.value = node.bound;
      solve_node(session_, node.restriction, node.start, Aim::decision, solution);
      settle(node.restriction, solution);
    }
    return out_of_time() ? Status::time_limit : Status::stalled;  // Unless the gap has closed.
  }

  // Closes a solved node, or branches on it.
  void settle(const Restriction& restriction, const NodeSolution& solution) {
    const double bound = solution.bound.value;
    const Vector& weights = solution.point.weights;
    if (bound < session_.cutoff() && (nodes_ % 4 == 0 || session_.incumbent() == nullptr)) {
      try_support(restriction.best_support(weights), solution.point);
    }
    if (bound >= session_.cutoff() || restriction.is_leaf()) {
      closed_bound_ = std::min(closed_bound_, bound);
    } else {
      const Index heaviest = top(weights, restriction.free(), 1)[0];
      open_.push({restriction.without(heaviest), bound, solution.point, 2 * nodes_});
      open_.push({restriction.with(heaviest), bound, solution.point, 2 * nodes_ + 1});
    }
    current_bound_ = kInfinity;
    session_.report(++nodes_, solution.value < kInfinity ? solution.value : bound,
                    session_.objective(), lower_bound());
  }

  // Fits the best weights on a support, unless the pool shows that they cannot win.
  void try_support(Indices support, const WarmStart& start) {
    std::sort(support.begin(), support.end());
    if (!tried_.insert(support).second) return;
    NodeSolution solution;
    solve_node(session_, Restriction::only(session_.n_kernels(), support), start, Aim::decision,
               solution);
  }

  // Local search: exchanges one kernel of the incumbent for one with a large d_j.
  void swap_kernels() {
    const Index allowance = session_.solves() + std::min<Index>(max_solves_ / 5, 500);
    while (session_.objective() < swapped_objective_) {
      swapped_objective_ = session_.cutoff();
      const Evaluation best = *session_.incumbent();
      const Indices support = nonzeros(best.weights);
      Indices idle = range(session_.n_kernels());
      std::erase_if(idle, [&](Index j) { return best.weights[j] != 0; });
      for (const Index newcomer : top(best.cut->d, idle, kSwapCandidates)) {
        for (const Index leaver : support) {
          if (session_.solves() >= allowance || out_of_time()) return;
          Vector weights = best.weights;
          std::swap(weights[leaver], weights[newcomer]);
          try_support(nonzeros(weights), {weights, {}});
        }
        if (session_.objective() < swapped_objective_) break;
      }
    }
  }

  Session& session_;
  const MklOptions& options_;
  Index max_solves_;
  Index max_nodes_;
  Index nodes_ = 0;
  NodeSolution root_;
  std::priority_queue<Node> open_;
  double closed_bound_ = kInfinity;
  double current_bound_ = -kInfinity;  // Of the node being solved.
  std::set<Indices> tried_;
  double swapped_objective_ = kInfinity;
};

}  // namespace

MklResult solve_exact(Session& session) { return Search(session).run(); }

}  // namespace smkl::detail
