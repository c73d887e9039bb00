#include "search/exact.hpp"

#include <utility>

#include "runtime/checks.hpp"
#include "search/budget.hpp"
#include "search/swap_proof.hpp"

namespace smkl::detail {
namespace {

// A first look at a tree takes so many nodes, which among few candidates often close the gap.
constexpr Index kNodesToJudgeGap = 40;
// A narrow gap then gets as many as forward selection would cost, before that begins.
constexpr Index kNodesForNarrowGap = 200;

class Search {
 public:
  Search(const Problem& problem, PathMemory& memory, Incumbents& incumbents, PointPointer start)
      : problem_(problem),
        options_(problem.options),
        memory_(memory),
        incumbents_(incumbents),
        start_(std::move(start)),
        history_(problem),
        relaxer_(problem, memory.evaluator, incumbents, memory.last_root),
        kernels_(relaxer_, problem.grouping.split(), memory.cover),
        group_cover_(std::ssize(problem.grouping.root().allowed())),
        candidates_(relaxer_, problem.grouping,
                    problem.grouping.binds() ? group_cover_ : memory.cover,
                    [this](const Node& node, NodeResult& result) { search_kernels(node, result); }),
        budget_(relaxer_, candidates_, start_ != nullptr),
        greedy_(candidates_, [this] { return go_on(); }),
        tree_(candidates_, greedy_) {}

  MklResult run() {
    try {
      if (options_.resume) {
        for (const Indices& support : options_.resume->leaders) greedy_.fit(support, {});
      }
      for (const Stage stage : stages()) {
        if (gave_up_ || (planted_ && (!is_unfinished() || out_of_time()))) break;
        budget_.start_stage();
        is_proving_ = stage != &Search::find_models && stage != &Search::solve_root;
        (this->*stage)();
      }
      return finish();
    } catch (const Interrupted&) {
      if (incumbents_.empty()) return {};
      return conclude(problem_, memory_, incumbents_.best().evaluation, lower_bound(), {},
                      Status::interrupted, history_);
    }
  }

 private:
  using Stage = void (Search::*)();

  std::vector<Stage> stages() const {
    if (options_.only_resume) return {&Search::plant, &Search::prove_optimum};
    std::vector<Stage> all =
        problem_.plan.root_first
            ? std::vector{&Search::solve_root, &Search::plant, &Search::probe, &Search::find_models}
            : std::vector{&Search::find_models, &Search::solve_root, &Search::plant};
    all.insert(all.end(), {&Search::start_proof, &Search::prove_no_swap_helps,
                           &Search::prove_optimum, &Search::prove_no_swap_helps});
    return all;
  }

  void find_models() {
    const Restriction& root = candidates_.root();
    if (root.is_leaf()) return;
    if (!options_.start.empty())
      greedy_.fit(root.best_support(candidates_.weights_of(options_.start)), {});
    if (start_) {
      const Vector weights = candidates_.weights_at(*start_);
      greedy_.fit(problem_.is_truncated() ? nonzeros(weights) : root.best_support(weights), start_);
    } else {
      greedy_.select_forward();
      greedy_.swap();
    }
    affords_proof_ = incumbents_.empty() || budget_.affords_proof();
  }

  // Rounding the root's relaxation often beats forward selection, so it gets a rough solve even if
  // no proof is to follow. On truncated kernels that would be too slow, and a first look at binned
  // ones does not need it.
  void solve_root() {
    const Restriction& root = candidates_.root();
    gave_up_ =
        !affords_proof_ || (root.is_leaf() && !incumbents_.empty() && !budget_.affords_proof());
    if (gave_up_ && (problem_.is_truncated() || root.is_leaf() ||
                     (options_.proof_effort == 0 && problem_.view.is_all_binned())))
      return;
    const double before = incumbents_.objective();
    // With the kernels of all pairs the root is wide, and its bound too weak to be worth
    // perfecting.
    root_ = candidates_.solve_root(
        {.restriction = root,
         .start = greedy_.best_point() ? greedy_.best_point() : start_,
         .aim = gave_up_ || problem_.grouping.shares_kernels() ? Aim::ranking : Aim::value,
         .pools_cuts = !candidates_.uses_factors()});
    if (!root_.point || root.is_leaf() || root_.bound >= incumbents_.cutoff()) return;
    greedy_.fit(root.best_support(candidates_.weights_at(*root_.point)), root_.point,
                !candidates_.uses_factors());
    if (!problem_.plan.root_first && incumbents_.objective() < before) greedy_.swap();
  }

  // Puts the root in the tree, or the subtrees of a search that is resumed.
  void plant() {
    if (incumbents_.empty()) greedy_.fit(candidates_.root().best_support(candidates_.gains()), {});
    require(!incumbents_.empty(), "no model could be fitted; rescale the kernels or lower C");
    if (options_.resume) {
      tree_.lower_closed_bound(options_.resume->closed_bound);
      for (const Subtree& part : options_.resume->open) {
        if (!part.blocks.empty()) tree_.branch_on_sets();
        tree_.add({part.certain, part.blocks, part.rest, part.slots},
                  std::max(part.bound, root_.bound), greedy_.best_point());
      }
      tree_.choose_branching(tree_.lower_bound());
    } else {
      if (!problem_.plan.root_first) tree_.choose_branching(root_.bound);
      tree_.add_solved(candidates_.root(), root_);
    }
    planted_ = true;
    report();
  }

  void probe() {
    grow(kNodesToJudgeGap);
    if (tree_.is_narrow(lower_bound())) grow(kNodesForNarrowGap);
  }

  void start_proof() {
    if (problem_.plan.root_first) tree_.choose_branching(lower_bound());
    budget_.start_proof();
  }

  // An exchange either changes the groups, or stays among the kernels of the chosen ones.
  void prove_no_swap_helps() {
    const auto has_work = [this] { return go_on(); };
    while (incumbents_.objective() < swaps_.objective && go_on()) {
      swaps_ = prove_swaps(candidates_, greedy_, candidates_.root(), root_.bound, has_work);
      if (problem_.grouping.binds() &&
          swaps_.covers(candidates_.best_support(), incumbents_.objective(), problem_.aim)) {
        Greedy greedy(kernels_, has_work);
        const Restriction chosen =
            Restriction::only(distinct(merged(swaps_.support, candidates_.root().certain())));
        kernel_swaps_ =
            prove_swaps(kernels_, greedy, problem_.grouping.relaxed(chosen), root_.bound, has_work);
      }
      if (incumbents_.objective() <= problem_.cutoff_for(swaps_.objective)) greedy_.swap();
    }
  }

  void prove_optimum() { grow(kUnlimited); }

  void grow(Index most_nodes) {
    while (!out_of_time() && tree_.nodes() < most_nodes && budget_.nodes_left(tree_) > 0 &&
           tree_.step(budget_.nodes_left(tree_)))
      report();
  }

  // A choice of groups that is only being tried gets a first look, and one in a proof what is left.
  void search_kernels(const Node& node, NodeResult& result) {
    Greedy greedy(kernels_, [] { return true; });
    Tree tree(kernels_, greedy, node.to_beat);
    tree.add_solved(node.restriction, result);
    const auto grow_while = [&](const auto& may_grow) {
      while (may_grow() && !out_of_time() && tree.step(kUnlimited)) {
      }
    };
    grow_while([&] { return tree.nodes() < kNodesForNarrowGap; });
    tree.choose_branching(tree.lower_bound());
    const bool is_thorough = is_proving_ || options_.max_nodes == kUnlimited;
    grow_while([&] { return is_thorough && budget_.has_work_left(); });
    result.bound = std::max(result.bound, tree.lower_bound());
    result.objective = tree.is_complete() ? result.bound : kInfinity;
    result.model = incumbents_.best().evaluation;
    ran_out_ = ran_out_ || !tree.is_exhausted();
  }

  double lower_bound() const {
    return std::max(
        {relaxer_.root_bound(), root_.bound, planted_ ? tree_.lower_bound() : -kInfinity});
  }
  // A choice of groups leaves the tree even if the search among its kernels was cut short.
  bool is_unfinished() const {
    return gave_up_ || !tree_.is_exhausted() || (ran_out_ && !tree_.is_complete());
  }
  bool out_of_time() const { return problem_.context.out_of_time(); }

  bool go_on() {
    report();
    return !out_of_time() && budget_.has_work_left();
  }

  // The history gets an entry when there is a new node or a better model.
  void report() {
    if (incumbents_.empty()) return;
    const double objective = incumbents_.objective();
    const bool new_nodes = tree_.nodes() > std::exchange(reported_nodes_, tree_.nodes());
    const bool new_model = objective < std::exchange(reported_objective_, objective);
    history_.report({tree_.nodes(), relaxer_.solves(), new_nodes ? tree_.latest_value() : objective,
                     objective, lower_bound()},
                    new_nodes || new_model);
  }

  void add_alternatives(MklResult& result) {
    result.order_proved =
        result.status == Status::optimal && (options_.n_best == 1 || tree_.is_complete());
    for (const Incumbent& other : incumbents_.ranking()) {
      const Indices support = nonzeros(other.evaluation.weights);
      if (other.support == problem_.grouping.support_of(result.weights) ||
          std::ssize(result.alternatives) + 1 >= options_.n_best)
        continue;
      // Only its upper bound is in question, which rests on the definiteness test.
      const MklResult judged =
          judge(problem_, memory_, other.evaluation, other.objective, Status::stalled);
      result.order_proved = result.order_proved && judged.status == Status::optimal;
      result.alternatives.push_back(
          {support, gather(other.evaluation.weights, support), judged.objective});
    }
  }

  bool is_swap_optimal(const Evaluation& best, const MklResult& result) {
    const bool by_group = problem_.grouping.binds();
    if (!swaps_.covers(problem_.grouping.support_of(best.weights), result.objective,
                       options_.tol) ||
        (by_group && !kernel_swaps_.covers(nonzeros(best.weights), result.objective, options_.tol)))
      return false;
    const double bound = by_group ? std::min(swaps_.bound, kernel_swaps_.bound) : swaps_.bound;
    return judge(problem_, memory_, best, bound, Status::stalled).status == Status::optimal;
  }

  MklResult finish() {
    report();
    // A tree that is exhausted with the gap still open has met the limits of accuracy.
    MklResult result;
    result.status = out_of_time()     ? Status::time_limit
                    : is_unfinished() ? Status::max_nodes
                                      : Status::stalled;
    const Index solves_before = memory_.evaluator.oracle().solves();
    if (!options_.only_resume) {
      const Evaluation best = memory_.evaluator.refine(Evaluation(incumbents_.best().evaluation),
                                                       problem_.aim, incumbents_);
      result = conclude(problem_, memory_, best, lower_bound(), relaxer_.witness(), result.status,
                        history_);
      result.swap_optimal = result.swap_optimal || is_swap_optimal(best, result);
      add_alternatives(result);
    }
    if (options_.only_resume || options_.split > 0) {
      result.state = tree_.take_state(options_.split);
      result.state.leaders.push_back(incumbents_.best().support);
      for (const Incumbent& other : incumbents_.ranking())
        result.state.leaders.push_back(other.support);
    }
    result.iterations = tree_.nodes();
    result.solves = relaxer_.solves() + memory_.evaluator.oracle().solves() - solves_before;
    return result;
  }

  const Problem& problem_;
  const MklOptions& options_;
  PathMemory& memory_;
  Incumbents& incumbents_;
  PointPointer start_;
  History history_;
  Relaxer relaxer_;
  Candidates kernels_;  // Within chosen groups.
  Cover group_cover_;
  Candidates candidates_;
  Budget budget_;
  Greedy greedy_;
  Tree tree_;
  NodeResult root_;
  SwapProof swaps_;
  SwapProof kernel_swaps_;
  bool affords_proof_ = true;
  bool gave_up_ = false;
  bool planted_ = false;
  bool is_proving_ = false;
  bool ran_out_ = false;  // Of budget, within some groups.
  Index reported_nodes_ = 0;
  double reported_objective_ = kInfinity;
};

}  // namespace

MklResult solve_exact(const Problem& problem, PathMemory& memory, Incumbents& incumbents,
                      const PointPointer& start) {
  return Search(problem, memory, incumbents, start).run();
}

}  // namespace smkl::detail
