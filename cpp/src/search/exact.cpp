// The exact solver: good models first, then the proof that no swap helps, then the whole proof.
#include "relaxation/apart.hpp"
#include "search/solvers.hpp"
#include "search/tree.hpp"

namespace smkl::detail {
namespace {

// The automatic budget, in estimated cycles, for each of the three stages.
constexpr double kAutomaticCycles = 2e10;
// Branching on sets gives up once it has used this share of the budget, if at that pace it would
// close less than that share of the supports. A far slower pace ends it sooner.
constexpr double kTrialShare = 0.05;
constexpr double kHopelessPace = 0.25;
// In-or-out branching is chosen when the root's bound is within this share of the best model.
constexpr double kNarrowRootGap = 0.15;
// Its trees of this size close sooner than a search for better models would end.
constexpr Index kSmallTree = 40;
// Among more kernels than this, the root is too slow to wait for.
constexpr Index kMostForRootFirst = 64;
// No kernel counts as weaker than this share of the mean, as each adds to what a set can fit.
constexpr double kLeastStrength = 0.3;

// For the solver on all kernels, whose solves cost more with more of them and with more samples.
Index automatic_solves(const Session& session) {
  double squares = 0;
  for (const Task& task : session.oracle.tasks()) squares += square(real(std::ssize(task.targets)));
  const double solves = 5000 / (1 + real(session.n_kernels()) / 20) / std::max(1.0, squares / 1e6);
  return std::max<Index>(40, static_cast<Index>(solves));
}

class Search {
 public:
  Search(Session& session, Relaxer& relaxer)
      : session_(session),
        relaxer_(relaxer),
        options_(session.options),
        automatic_(options_.max_nodes == kAutomatic),
        greedy_(session, relaxer, [this] { return report() && within_budget(); }),
        tree_(session, relaxer, greedy_),
        root_{session.root()},
        solves_at_start_(session.oracle.solves()) {}

  MklResult run() {
    try {
      const Status status = search();
      return conclude(status);
    } catch (const Interrupted&) {
      if (session_.leaders.empty()) return {};
      return session_.conclude(session_.leaders.best().evaluation, lower_bound(), {},
                               Status::interrupted);
    }
  }

 private:
  double lower_bound() const {
    return planted_ ? std::max(root_.bound, tree_.lower_bound()) : root_.bound;
  }
  bool out_of_time() const { return session_.context().out_of_time(); }
  bool is_closed() const { return planted_ && tree_.is_exhausted(); }
  void start_stage() { cycles_at_stage_ = relaxer_.cycles(); }
  double share_spent() const {
    // Long data needs more for the same number of solves.
    return (relaxer_.cycles() - cycles_at_stage_) /
           (kAutomaticCycles * std::max(1.0, real(session_.oracle.view().n_samples()) / 4000));
  }
  bool within_budget() const { return options_.max_nodes == kUnlimited || share_spent() < 1; }

  // True while there is time left.
  bool report() {
    if (!session_.leaders.empty() &&
        (tree_.nodes() > reported_nodes_ || session_.objective() < reported_objective_ ||
         options_.on_progress)) {
      const double value =
          tree_.nodes() > reported_nodes_ ? tree_.latest_value() : session_.objective();
      reported_nodes_ = tree_.nodes();
      reported_objective_ = session_.objective();
      session_.report(tree_.nodes(), value, session_.objective(), lower_bound());
    }
    return !out_of_time();
  }

  Status search() {
    if (options_.resume) greedy_.fit(options_.resume->leaders, {});
    if (!options_.only_resume) {
      find_first_models();
      relaxer_.solve_root(root_);
      if (root_.point && !root_.restriction.is_leaf() && root_.bound < session_.cutoff())
        round_root();
    }
    if (session_.leaders.empty())
      greedy_.fit({session_.root().best_support(relaxer_.gains(nullptr))}, {});
    const bool narrow =
        options_.resume ? std::all_of(options_.resume->open.begin(), options_.resume->open.end(),
                                      [&](const Subtree& part) {
                                        return is_near(part.bound) && part.blocks.empty();
                                      })
                        : is_near(root_.bound);
    if (!narrow && (improved_ || options_.only_resume)) tree_.branch_on_sets(strengths());
    plant();
    if (options_.only_resume) return grow(kUnlimited);
    if (!improved_) grow(narrow || session_.n_kernels() <= kSmallTree ? kSmallTree : 1);
    if (!is_closed() && !out_of_time()) {
      improve();
      if (!tree_.branches_on_sets() && !is_near(lower_bound())) tree_.branch_on_sets(strengths());
    }
    if (!is_closed()) prove_swaps();
    const Status status = grow(kUnlimited);
    if (!is_closed()) prove_swaps();
    return status;
  }

  bool is_near(double bound) const {
    return session_.objective() - bound <= kNarrowRootGap * session_.objective();
  }

  void find_first_models() {
    if (relaxer_.uses_factors() && !options_.start.empty())
      greedy_.fit({session_.root().best_support(options_.start)}, {});
    if (relaxer_.uses_factors() || session_.n_kernels() > kMostForRootFirst) improve();
    root_.start = greedy_.best_point();
  }

  void round_root() {
    const Vector weights = root_.point->weights_on(range(session_.n_kernels()));
    greedy_.fit({session_.root().best_support(weights)}, root_.point, root_.shared);
    if (!improved_) return;
    const double before = session_.objective();
    greedy_.eliminate(root_.point);
    if (session_.objective() < before || swapped_ > before) greedy_.swap();
  }

  void improve() {
    if (std::exchange(improved_, true) || session_.root().is_leaf()) return;
    start_stage();
    greedy_.select_forward();
    if (root_.point) greedy_.eliminate(root_.point);
    greedy_.swap();
    swapped_ = session_.objective();
  }

  const Vector& strengths() {
    if (!strengths_.empty()) return strengths_;
    strengths_ = relaxer_.gains(nullptr);
    for (double& strength : strengths_)
      strength = std::pow(std::max(strength, 0.0), relaxer_.uses_factors() ? 1 : 0.5);
    const double least = kLeastStrength * sum(strengths_) / real(session_.n_kernels()) + 1e-300;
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

  bool is_hopeless() const {
    const double spent = share_spent();
    const double pace = spent > kTrialShare       ? kHopelessPace
                        : spent > kTrialShare / 5 ? kHopelessPace / 100
                                                  : 0;
    return tree_.branches_on_sets() && !options_.resume && tree_.closed_share() < pace * spent;
  }

  bool out_of_budget() const {
    if (!automatic_) return tree_.nodes() >= options_.max_nodes;
    if (tree_.branches_on_sets() || relaxer_.uses_factors())
      return share_spent() >= 1 || is_hopeless();
    const Index solves = automatic_solves(session_);
    return tree_.nodes() >= 4 * solves ||
           (session_.oracle.solves() - solves_at_start_ >= solves && share_spent() >= kTrialShare);
  }

  Status grow(Index most_nodes) {
    start_stage();
    while (!tree_.is_exhausted()) {
      if (out_of_time()) return Status::time_limit;
      if (tree_.nodes() >= most_nodes || out_of_budget()) return Status::max_nodes;
      tree_.step(automatic_ ? kUnlimited : options_.max_nodes - tree_.nodes());
      report();
    }
    return out_of_time() ? Status::time_limit : Status::stalled;  // Unless the gap has closed.
  }

  // Each kernel of the best model in turn gives its place to any other. A better model starts over.
  void prove_swaps() {
    const Restriction& root = session_.root();
    start_stage();
    while (!(session_.objective() >= swaps_tried_at_) && !out_of_time() && within_budget()) {
      swaps_tried_at_ = session_.objective();
      const Indices support = session_.leaders.best().support();
      const Indices chosen = difference(support, root.certain());
      const Indices others = difference(root.rest(), chosen);
      Tree swaps(session_, relaxer_, greedy_);
      swaps.branch_on_sets(strengths());
      swaps.fixed_cutoff = session_.cutoff_for(swaps_tried_at_);
      const Indices kept = difference(root.allowed(), others);
      if (std::ssize(chosen) < root.slots())
        swaps.add({kept, {}, others, 1}, root_.bound, greedy_.best_point());
      for (const Index j : std::ssize(chosen) < root.slots() ? Indices() : chosen)
        swaps.add({difference(kept, {&j, 1}), {}, others, 1}, root_.bound, greedy_.best_point());
      while (session_.objective() > swaps.fixed_cutoff && report() && within_budget() &&
             swaps.step(kUnlimited)) {
      }
      if (session_.objective() <= swaps.fixed_cutoff) greedy_.swap();
      swap_bound_ = swaps.lower_bound();
      swap_support_ = support;
    }
  }

  void add_alternatives(MklResult& result) {
    result.order_proved = result.status == Status::optimal && is_closed();
    const Indices best = nonzeros(result.weights);
    for (const Leader& leader : std::vector(session_.leaders.ranking())) {
      const Indices support = leader.support();
      if (support == best || std::ssize(result.alternatives) + 1 >= options_.n_best) continue;
      const MklResult judged = session_.judge(
          leader.evaluation, leader.evaluation.dual + session_.ridge(leader.evaluation.weights),
          Status::stalled);
      result.order_proved = result.order_proved && judged.status == Status::optimal;
      result.alternatives.push_back(
          {support, gather(leader.evaluation.weights, support), judged.objective});
    }
  }

  MklResult conclude(Status status) {
    const double bound = lower_bound();
    MklResult result;
    if (options_.only_resume) {
      result.status = status;
    } else {
      const Evaluation best = session_.refine(session_.leaders.best().evaluation);
      result = session_.conclude(best, bound, relaxer_.witness(), status);
      if (!result.swap_optimal && nonzeros(best.weights) == swap_support_ &&
          swap_bound_ >= result.objective * (1 - options_.tol))
        result.swap_optimal = session_.judge(best, swap_bound_, status).status == Status::optimal;
      add_alternatives(result);
    }
    if (options_.only_resume || options_.split > 0) {
      result.state = tree_.take_state(options_.split);
      result.state.leaders.push_back(session_.leaders.best().support());
      for (const Leader& leader : session_.leaders.ranking())
        result.state.leaders.push_back(leader.support());
    }
    result.iterations = tree_.nodes();
    result.solves = session_.solves();
    return result;
  }

  Session& session_;
  Relaxer& relaxer_;
  const MklOptions& options_;
  bool automatic_;
  Greedy greedy_;
  Tree tree_;
  Job root_;
  Index solves_at_start_;
  Vector strengths_;
  bool planted_ = false;
  bool improved_ = false;
  double swapped_ = kInfinity;
  double cycles_at_stage_ = 0;
  Index reported_nodes_ = 0;
  double reported_objective_ = kInfinity;
  double swaps_tried_at_ = kInfinity;
  double swap_bound_ = -kInfinity;
  Indices swap_support_;
};

}  // namespace

MklResult solve_exact(Session& session, Relaxer& relaxer) {
  relaxer.begin();
  return Search(session, relaxer).run();
}

}  // namespace smkl::detail
