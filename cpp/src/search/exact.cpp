// The exact solver: good models first, then the proof that no swap helps, then the whole proof.
#include <utility>

#include "runtime/checks.hpp"
#include "search/budget.hpp"
#include "search/conclusion.hpp"
#include "search/group_candidates.hpp"
#include "search/solvers.hpp"
#include "search/swap_proof.hpp"

namespace smkl::detail {
namespace {

// In-or-out branching is chosen while the bound is within this share of the best model.
constexpr double kNarrowGap = 0.15;
// It then gets as many nodes as a search for better models would cost, before that search begins.
constexpr Index kNodesForNarrowGap = 200;
// The model rounded from the root can be poor, and the first nodes mend that.
constexpr Index kNodesToJudgeGap = 16;
// Among so few kernels, as many nodes often close a wide gap too.
constexpr Index kFewKernels = 40;
// Among more kernels than this, the root is too slow to wait for.
constexpr Index kMostForRootFirst = 64;
// Every kernel adds to what a set can fit, so each gets this share of the mean strength on top.
constexpr double kLeastStrength = 0.3;

class Search {
 public:
  Search(Session& session, Relaxer& relaxer, Candidates& candidates, PointPointer rehearsed)
      : session_(session),
        relaxer_(relaxer),
        candidates_(candidates),
        options_(session.options),
        budget_(session, candidates, rehearsed != nullptr),
        greedy_(session, candidates, [this] { return go_on(); }),
        tree_(session, candidates, greedy_),
        root_{candidates.root()},
        rehearsed_(std::move(rehearsed)) {}

  MklResult run() {
    try {
      if (options_.resume) greedy_.fit(options_.resume->leaders, {});
      return finish(options_.only_resume ? search_part() : search());
    } catch (const Interrupted&) {
      if (session_.leaders.empty()) return {};
      return conclude(session_, session_.leaders.best().evaluation, lower_bound(), {},
                      Status::interrupted);
    }
  }

 private:
  double lower_bound() const {
    return planted_ ? std::max(root_.bound, tree_.lower_bound()) : root_.bound;
  }
  bool out_of_time() const { return session_.context().out_of_time(); }
  bool is_open() const { return !tree_.is_exhausted() && !out_of_time(); }

  bool go_on() {
    report();
    return !out_of_time() && budget_.has_work_left();
  }

  void report() {
    if (session_.leaders.empty()) return;
    const bool new_nodes = tree_.nodes() > std::exchange(reported_nodes_, tree_.nodes());
    const bool new_model =
        session_.objective() < std::exchange(reported_objective_, session_.objective());
    if (new_nodes || new_model) {
      session_.report(tree_.nodes(), new_nodes ? tree_.latest_value() : session_.objective(),
                      session_.objective(), lower_bound());
    } else if (options_.on_progress) {
      options_.on_progress(
          {tree_.nodes(), session_.solves(), session_.objective(), session_.objective(),
           session_.is_cut() ? -kInfinity : std::min(lower_bound(), session_.objective())});
    }
  }

  Status search() {
    const bool models_first = candidates_.uses_factors() || candidates_.size() > kMostForRootFirst;
    if (models_first) find_models();
    root_.is_scout = !session_.leaders.empty() && !budget_.affords_proof();
    // A glance at the root can still mend forward selection, but not on wide factors.
    if (root_.is_scout && (session_.is_cut() || root_.restriction.is_leaf())) return give_up();
    root_.start = greedy_.best_point() ? greedy_.best_point() : rehearsed_;
    candidates_.solve_root(root_);
    if (root_.point && !root_.restriction.is_leaf() && root_.bound < session_.cutoff()) {
      greedy_.fit({candidates_.root().best_support(candidates_.weights_at(*root_.point))},
                  root_.point, root_.shared);
      if (models_first) improve_from_root();
    }
    ensure_model();
    if (root_.is_scout) return give_up();
    if (models_first) choose_branching(root_.bound);
    plant();
    if (!models_first) {
      grow(candidates_.size() <= kFewKernels ? kFewKernels : kNodesToJudgeGap);
      if (is_narrow(lower_bound())) grow(kNodesForNarrowGap);
      if (is_open()) find_models();
      if (is_open()) improve_from_root();
      if (is_open()) choose_branching(lower_bound());
    }
    budget_.start_proof();
    check_swaps();
    const Status status = grow(kUnlimited);
    check_swaps();
    return status;
  }

  Status give_up() {
    report();
    return out_of_time() ? Status::time_limit : Status::max_nodes;
  }

  Status search_part() {
    ensure_model();
    double bound = kInfinity;
    for (const Subtree& part : options_.resume.value().open)
      bound = std::min(bound, part.blocks.empty() ? part.bound : -kInfinity);
    choose_branching(bound);
    plant();
    return grow(kUnlimited);
  }

  void find_models() {
    if (candidates_.root().is_leaf()) return;
    budget_.start_stage();
    if (!options_.start.empty())
      greedy_.fit({candidates_.root().best_support(candidates_.weights_of(options_.start))}, {});
    if (rehearsed_) {
      const Vector weights = candidates_.weights_at(*rehearsed_);
      greedy_.fit(
          {session_.is_cut() ? nonzeros(weights) : candidates_.root().best_support(weights)},
          rehearsed_);
    } else {
      greedy_.select_forward();
      greedy_.swap();
    }
    swapped_objective_ = session_.objective();
  }

  void improve_from_root() {
    if (rehearsed_ && is_narrow(root_.bound)) return;
    greedy_.eliminate(root_.point);
    if (session_.objective() < swapped_objective_) greedy_.swap();
  }

  void ensure_model() {
    if (session_.leaders.empty())
      greedy_.fit({candidates_.root().best_support(candidates_.gains(nullptr))}, {});
    require(!session_.leaders.empty(), "no model could be fitted; rescale the kernels or lower C");
  }

  bool is_narrow(double bound) const {
    return session_.objective() - bound <= kNarrowGap * session_.objective();
  }

  void choose_branching(double bound) {
    if (!is_narrow(bound)) tree_.branch_on_sets(strengths());
  }

  // Each kernel's gain on its own. Without factors only d_j is known, which overstates the strong.
  const Vector& strengths() {
    if (!strengths_.empty()) return strengths_;
    strengths_ = candidates_.gains(nullptr);
    for (double& strength : strengths_)
      strength = std::pow(std::max(strength, 0.0), candidates_.uses_factors() ? 1 : 0.5);
    const double least = kLeastStrength * sum(strengths_) / real(candidates_.size()) + 1e-300;
    for (double& strength : strengths_) strength += least;
    return strengths_;
  }

  void plant() {
    if (options_.resume) {
      tree_.lower_closed_bound(options_.resume->closed_bound);
      for (const Subtree& part : options_.resume->open)
        tree_.add({part.certain, part.blocks, part.rest, part.slots},
                  std::max(part.bound, root_.bound), greedy_.best_point());
    } else {
      tree_.add_solved(root_);
    }
    planted_ = true;
    report();
  }

  Status grow(Index most_nodes) {
    budget_.start_stage();
    while (is_open()) {
      if (tree_.nodes() >= most_nodes || budget_.nodes_left(tree_) == 0) return Status::max_nodes;
      tree_.step(budget_.nodes_left(tree_));
      report();
    }
    return out_of_time() ? Status::time_limit : Status::stalled;  // Unless the gap has closed.
  }

  void check_swaps() {
    budget_.start_stage();
    if (is_open())
      prove_swaps(swaps_, session_, candidates_, greedy_, strengths(), root_.bound,
                  [this] { return go_on(); });
  }

  void add_alternatives(MklResult& result) {
    result.order_proved =
        result.status == Status::optimal && (options_.n_best == 1 || tree_.is_complete());
    for (const Leader& leader : session_.leaders.ranking()) {
      const Indices support = nonzeros(leader.evaluation.weights);
      if (leader.support == session_.grouping().support_of(result.weights) ||
          std::ssize(result.alternatives) + 1 >= options_.n_best)
        continue;
      // Only its upper bound is in question, which rests on the definiteness test.
      const MklResult judged =
          judge(session_, leader.evaluation, leader.objective, Status::stalled);
      result.order_proved = result.order_proved && judged.status == Status::optimal;
      result.alternatives.push_back(
          {support, gather(leader.evaluation.weights, support), judged.objective});
    }
  }

  MklResult finish(Status status) {
    MklResult result;
    result.status = status;
    if (!options_.only_resume) {
      const Evaluation best = session_.refine(session_.leaders.best().evaluation);
      result = conclude(session_, best, lower_bound(), relaxer_.witness(), status);
      if (!result.swap_optimal && session_.grouping().support_of(best.weights) == swaps_.support &&
          swaps_.bound >= result.objective * (1 - options_.tol))
        result.swap_optimal = judge(session_, best, swaps_.bound, status).status == Status::optimal;
      add_alternatives(result);
    }
    if (options_.only_resume || options_.split > 0) {
      result.state = tree_.take_state(options_.split);
      result.state.leaders.push_back(session_.leaders.best().support);
      for (const Leader& leader : session_.leaders.ranking())
        result.state.leaders.push_back(leader.support);
    }
    result.iterations = tree_.nodes();
    result.solves = session_.solves();
    return result;
  }

  Session& session_;
  Relaxer& relaxer_;
  Candidates& candidates_;
  const MklOptions& options_;
  Budget budget_;
  Greedy greedy_;
  Tree tree_;
  Job root_;
  PointPointer rehearsed_;
  SwapProof swaps_;
  Vector strengths_;
  bool planted_ = false;
  double swapped_objective_ = kInfinity;
  Index reported_nodes_ = 0;
  double reported_objective_ = kInfinity;
};

}  // namespace

MklResult solve_exact(Session& session, Relaxer& relaxer, const PointPointer& rehearsed) {
  relaxer.begin();
  if (!session.grouping().binds()) return Search(session, relaxer, relaxer, rehearsed).run();
  GroupCandidates groups(session, relaxer);
  return Search(session, relaxer, groups, rehearsed).run();
}

}  // namespace smkl::detail
