// The entry points of smkl/mkl.hpp.
#include "machines/certificate.hpp"
#include "relaxation/penalty.hpp"
#include "relaxation/witness.hpp"
#include "runtime/checks.hpp"
#include "search/path.hpp"
#include "search/path_memory.hpp"
#include "search/planning.hpp"

namespace smkl {
namespace {

using namespace detail;

void check_state(const SearchState& state, const Restriction& root) {
  const Index n_kernels = std::ssize(root.allowed());
  const auto chosen_among = [&](const Indices& kernels) {
    return std::ssize(difference(kernels, root.certain()));
  };
  for (const Indices& support : state.leaders) {
    require_indices(support, n_kernels, "a leader");
    require(!support.empty() &&
                std::ranges::adjacent_find(support, std::greater_equal()) == support.end() &&
                chosen_among(support) <= root.slots(),
            "a leader must be a sorted support within the limit");
  }
  for (const Subtree& part : state.open) {
    std::vector<Indices> lists = part.blocks;
    lists.insert(lists.end(), {part.certain, part.rest});
    std::vector<char> seen(n_kernels);
    for (const Indices& list : lists) {
      require_indices(list, n_kernels, "a subtree");
      require(std::is_sorted(list.begin(), list.end()), "the lists of a subtree must be sorted");
      for (const Index j : list) require(seen[j]++ == 0, "a subtree lists kernel ", j, " twice");
    }
    require(part.slots >= 0 &&
                chosen_among(part.certain) + std::ssize(part.blocks) + part.slots <= root.slots(),
            "a subtree goes beyond the limit");
    require(part.slots > 0 || !part.blocks.empty() || !part.certain.empty(), "a subtree is empty");
  }
}

// A path and a runtime under which a listener hears its latest progress again after a silence.
struct Heartbeat {
  Heartbeat(std::vector<MklOptions> points, Runtime given)
      : grid(std::move(points)), runtime(std::move(given)) {
    if (!grid[0].on_progress) return;
    repeat = [tell = grid[0].on_progress] { tell({.value = kInfinity, .objective = kInfinity}); };
    for (MklOptions& options : grid) {
      if (!options.on_progress) continue;
      options.on_progress = [this, tell = options.on_progress](const Progress& progress) {
        repeat = [tell, progress] { tell(progress); };
        silence = {};
        repeat();
      };
    }
    runtime.interrupt = [this, interrupt = runtime.interrupt] {
      if (silence.seconds() > 1) {
        silence = {};
        repeat();
      }
      return interrupt && interrupt();
    };
  }

  std::vector<MklOptions> grid;
  Runtime runtime;
  std::function<void()> repeat;
  Stopwatch silence;
};

void check_options(const MklOptions& options, Index n_kernels) {
  require_positive(options.C, "C");
  require_nonnegative(options.lambda, "lambda");
  require_at_least(options.max_kernels, 1, "max_kernels");
  require(options.tol > 0 && options.tol < 1, "tol must lie between 0 and 1, not ", options.tol);
  if (options.max_nodes != kAutomatic) require_at_least(options.max_nodes, 1, "max_nodes");
  require(options.time_limit >= 0, "time_limit must be at least 0, not ", options.time_limit);
  require(options.path_time_limit >= 0, "path_time_limit must be at least 0, not ",
          options.path_time_limit);
  require_at_least(options.max_iter, 1, "max_iter");
  require_at_least(options.patience, 1, "patience");
  require_nonnegative(options.min_improvement, "min_improvement");
  require_indices(options.required, n_kernels, "required");
  require_at_least(options.n_best, 1, "n_best");
  require(options.n_best == 1 || options.solver == Solver::exact, "n_best needs the exact solver");
  require(options.resume || !options.only_resume, "only_resume needs a state to resume");
  require_at_least(options.rank, 1, "rank");
  require(options.rank == kUnlimited || (!options.resume && options.split == 0),
          "a search under rank cannot be split or resumed");
  require_nonnegative(options.proof_effort, "proof_effort");
  require(options.groups.empty() || std::ssize(options.groups) == n_kernels, "groups must have ",
          n_kernels, " entries, not ", options.groups.size());
  for (const Index group : options.groups) require_at_least(group, 0, "each group");
  require(options.further_groups.empty() || options.further_groups.size() == options.groups.size(),
          "further_groups needs an entry for each of groups");
  require_at_least(options.max_groups, 1, "max_groups");
  require(options.max_groups == kUnlimited || options.solver == Solver::exact,
          "max_groups needs the exact solver");
  if (options.resume) check_state(*options.resume, Grouping(n_kernels, options).root());
  if (options.start.empty()) return;
  require_weights(options.start, n_kernels, "start");
  require(std::abs(sum(options.start) - 1) <= 1e-6, "start must sum to 1, not ",
          sum(options.start));
}

}  // namespace

std::vector<MklResult> fit_path(const KernelSet& kernels, const std::vector<Task>& tasks,
                                const std::vector<MklOptions>& grid, const Runtime& runtime) {
  require(!grid.empty(), "the grid is empty");
  for (const MklOptions& options : grid) {
    check_options(options, kernels.n_kernels());
    require(options.solver == grid[0].solver, "a path must use one solver throughout");
    require(options.rank == grid[0].rank, "a path must use one rank throughout");
  }
  for (Index j = 0; j < kernels.n_kernels() && grid[0].rank != kUnlimited; ++j)
    require(KernelView::of(kernels).facts(j).definiteness == Definiteness::semidefinite,
            "rank needs built-in kernels that are positive semidefinite, and kernel number ", j,
            " is precomputed, custom, a sigmoid or a polynomial with a negative coef0");
  std::vector<MklResult> results(grid.size());
  try {
    Heartbeat heartbeat(grid, runtime);
    Context context(heartbeat.runtime);
    solve_path(KernelView::of(kernels), tasks, heartbeat.grid, context, results);
  } catch (const Interrupted&) {
    return results;  // The points not reached keep their status.
  }
  return results;
}

MklResult fit(const KernelSet& kernels, const std::vector<Task>& tasks, const MklOptions& options,
              const Runtime& runtime) {
  return std::move(fit_path(kernels, tasks, {options}, runtime)[0]);
}

Relaxation lower_bound(const KernelSet& kernels, const std::vector<Task>& tasks,
                       const MklOptions& options, const Runtime& runtime) {
  check_options(options, kernels.n_kernels());
  require(options.rank == kUnlimited, "lower_bound does not take rank");
  MklOptions exact = options;
  exact.solver = Solver::exact;
  try {
    Context context(runtime);
    check_tasks(tasks, kernels.n_samples());
    const KernelView& whole = KernelView::of(kernels);
    const Plan plan = make_plan(whole, tasks, {exact}, context);
    const KernelView view = plan.stores_stack ? whole.stored(access_of(tasks), context) : whole;
    const Setting setting{view, options.C, Motion::small_steps, context, plan};
    const Problem problem(tasks, setting, nullptr, exact, exact.tol);
    PathMemory memory(tasks, setting, 1);
    Oracle& oracle = memory.evaluator.oracle();
    Incumbents incumbents(problem);
    context.start_clock(options.time_limit);
    Descent root;
    descend(problem, memory.evaluator, incumbents,
            {.restriction = problem.root(), .aim = Aim::value}, {}, root);
    const Vector& weights = root.point.weights;
    const Penalty penalty(options.lambda, problem.root(), range(view.n_kernels()), weights);
    // Only under semidefinite kernels is a converged bound the relaxation's value.
    MklResult judged;
    if (root.status == Status::converged && !memory.check.doubtful(weights).empty()) {
      const Evaluation last = oracle.evaluate(weights, {.relative_gap = options.tol / 2});
      judged = result_of(last, oracle, penalty.value());
      set_bound(judged, judged.objective);
      certify(judged, last, options.tol, root.status, oracle, memory.check);
    } else {
      judged.weights = weights;
      screen(judged, root.status == Status::converged ? Status::optimal : root.status, view,
             context);
    }
    return {witness_of(problem, oracle, root.bound), weights, penalty.selection(), judged.status,
            oracle.solves()};
  } catch (const Interrupted&) {
    return {};
  }
}

}  // namespace smkl
