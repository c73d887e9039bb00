#include "search/planning.hpp"

#include "losses/loss.hpp"
#include "relaxation/grouping.hpp"
#include "relaxation/on_rows.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// For each sample of a kernel, times the square of its rank.
constexpr double kCyclesToFactor = 2.5;
// That forward selection and exchanges solve.
constexpr double kNodesBeforeProof = 30;
constexpr double kNodesOfTightRoot = 1.5;
// About how often one fit reads the whole stack.
constexpr double kPassesPerFit = 8;
// The share of the objective that the factors' residuals may cost a bound.
constexpr double kResidualShare = 1e-4;
// A node that costs more cycles than this keeps all threads busy on its own.
constexpr double kCyclesOfLargeNode = 1.5e8;
// A subsample takes this share of the samples, but at least so many.
constexpr double kShareOfSubsample = 1.0 / 16;
constexpr double kLeastSubsample = 6000;
// On kernel rows it takes more, as the work grows with the square.
constexpr double kShareOfSubsampleOnRows = 1.0 / 6;
constexpr Index kShortestToSubsampleRows = 4000;
// A choice among many kernels needs fewer landmarks than the model does.
constexpr Index kLandmarksOfSubsample = 256;
constexpr Index kLandmarksToChoose = 96;
constexpr Index kManyToChooseFrom = 12;
// Among more candidates than this, the root is too slow to wait for.
constexpr Index kMostForRootFirst = 64;
// That precondition conjugate gradients.
constexpr double kFewestLandmarks = 8;
constexpr double kMostLandmarks = 256;
// More tasks than this that share one linear system are better solved with it than one by one.
constexpr Index kMostTargetsApart = 4;

Index largest_support(Index n_kernels, const std::vector<MklOptions>& grid) {
  Index support = 0;
  for (const MklOptions& options : grid) {
    const Grouping grouping(n_kernels, options);
    support = std::max(
        support, grouping.kernel_root().slots() + std::ssize(grouping.kernel_root().certain()));
  }
  return support;
}

// The sizes that the costs are estimated from.
struct Sizes {
  Sizes(const KernelView& view, const std::vector<Task>& all_tasks,
        const std::vector<MklOptions>& grid)
      : tasks(all_tasks),
        n(view.n_samples()),
        q(view.n_kernels()),
        support(largest_support(q, grid)),
        share_inputs(
            view.facts(0).inputs >= 0 &&
            std::ranges::all_of(
                range(q), [&](Index j) { return view.facts(j).inputs == view.facts(0).inputs; })),
        is_smooth(!kind_of(tasks[0].loss).has_kinks),
        is_quadratic(is_smooth && PosedTask(tasks[0], n, 1).loss->is_quadratic()),
        shares_system(is_quadratic && std::ssize(tasks) > kMostTargetsApart &&
                      share_samples(tasks[0], tasks.back())) {}

  // The entries of the kernel matrices that the tasks' solvers would hold.
  double entries() const { return shares_system ? square(real(n)) : total_entries(tasks); }

  double mean_length() const { return total_entries(tasks) / total_targets(tasks); }

  // A node takes a few inner solves, each of which prices all kernels. Under a smooth loss each
  // also takes products with the whole kernel.
  double node_on_rows(Index kernels) const {
    return 4 * (cycles_per_solve(tasks, kernels) + (is_smooth ? 30 * entries() : 0));
  }

  // Each step makes some passes over the samples, and factorises a Hessian of the factors' leading
  // columns. Kinks take more steps, and the slowest task sets the pace.
  double node_on_factors(double rank) const {
    const double count = real(std::ssize(tasks));
    const double steps = is_smooth ? 8 : 15 * (1 + std::log2(count) / 2);
    const double columns = rank / 2 * std::pow(real(support), 0.7);
    const double summed = std::min(mean_length() / 2, 25 * columns);
    const double hessians = shares_system ? 1 : count;
    return steps * (total_targets(tasks) * (60 + 3 * columns) +
                    hessians * (5e4 + square(columns) * (24 + columns / 13 + summed / 24)));
  }

  const std::vector<Task>& tasks;
  Index n;
  Index q;
  Index support;
  bool share_inputs;
  bool is_smooth;
  bool is_quadratic;
  bool shares_system;
};

// The root and the last fit count as a few nodes. `ranks` are those of the kernels with factors.
bool factors_pay(const Sizes& sizes, const MklOptions& options, Values ranks) {
  const bool searches = options.solver == Solver::exact && sizes.support < sizes.q;
  const double nodes = 3 + (searches ? square(real(sizes.q)) / 16 : 0);
  const double count = real(std::ssize(ranks));
  const double on_factors = kCyclesToFactor * real(sizes.n) * dot(ranks, ranks) +
                            nodes * sizes.node_on_factors(sum(ranks) / count);
  // Nodes with any other kernel are solved on rows all the same, and without sharing their cuts.
  const double all_factored = std::pow(count / real(sizes.q), real(sizes.support));
  const double apart = all_factored < 1 ? kNodesBeforeProof + nodes * (1 - all_factored) : 0;
  // On rows the root goes first, and among kernels on the same features it often ends the search.
  return on_factors + apart * sizes.node_on_rows(sizes.support) <
         (searches && sizes.share_inputs ? kNodesOfTightRoot : nodes) * sizes.node_on_rows(sizes.q);
}

bool takes_factors(const KernelView& view, const Sizes& sizes, const MklOptions& options,
                   const Plan& plan) {
  if (options.rank != kUnlimited || view.is_all_binned()) return true;
  // Algorithm 1 has no nodes, and its exact factors only pay under the hinge once SMO takes
  // minutes.
  if (options.solver != Solver::exact && !sizes.is_smooth && !plan.streams_factors) return false;
  Vector ranks;
  for (Index j = 0; j < sizes.q; ++j) {
    if (const double rank = expected_rank(view, j, plan); rank < kInfinity)
      ranks.push_back(rank);
    else if (!plan.joint_newton ||
             !are_enough_factors(std::ssize(ranks) + sizes.q - 1 - j, sizes.q))
      return false;
  }
  return factors_pay(sizes, options, ranks);
}

void plan_rows(Plan& plan, const Sizes& sizes, double cache) {
  const double entries = sizes.entries();
  const auto landmarks =
      Index(std::clamp(cache / 4 / total_targets(sizes.tasks), kFewestLandmarks, kMostLandmarks));
  // A quadratic loss needs one factorisation, and any other one for each of Newton's steps.
  const bool factorises =
      sizes.shares_system || sizes.mean_length() <= real((sizes.is_quadratic ? 5 : 3) * landmarks);
  plan.ridge_landmarks = sizes.is_smooth && !factorises ? landmarks : 0;
  plan.stored_share = std::min(1.0, 1.5 * cache / entries);
  // Many small tasks share the threads better than their rows do, if all those rows fit the cache.
  plan.parallel_tasks = access_of(sizes.tasks) == Access::scattered && !sizes.shares_system &&
                        sizes.q > 1 && entries < cache / 5;
  plan.parallel_row_nodes =
      4 * cycles_per_solve({Task{Vector(sizes.n)}}, 3) < kCyclesOfLargeNode / 3;
}

void plan_subsample(Plan& plan, const KernelView& view, const MklOptions& options) {
  const Index q = view.n_kernels();
  if (!plan.joint_newton || options.proof_effort == 0 || options.only_resume) return;
  if (!plan.factors) {
    if (q > 1 && q <= kMostForRootFirst && view.n_samples() >= kShortestToSubsampleRows)
      plan.subsample = kShareOfSubsampleOnRows;
    return;
  }
  if (plan.streams_factors) {
    plan.subsample = std::max(kShareOfSubsample, kLeastSubsample / real(view.n_samples()));
    plan.subsample_rank = options.rank == kUnlimited ? kLandmarksOfSubsample : options.rank;
  }
  if (options.rank != kUnlimited && options.rank > 2 * kLandmarksToChoose &&
      q >= kManyToChooseFrom && options.max_nodes == kAutomatic &&
      !std::ranges::all_of(range(q), [&](Index j) { return may_factor(view, j, plan); }))
    plan.subsample_rank = kLandmarksToChoose;
}

}  // namespace

Indices kernels_to_factor(const KernelView& view, const MklOptions& options, const Plan& plan) {
  return where(view.n_kernels(),
               [&](Index j) { return options.rank != kUnlimited || may_factor(view, j, plan); });
}

Plan make_plan(const KernelView& view, const std::vector<Task>& tasks,
               const std::vector<MklOptions>& grid, const Context& context, bool may_use_factors) {
  const MklOptions& options = grid[0];
  const Sizes sizes(view, tasks, grid);
  Plan plan = plan_for_factors(sizes.n);
  plan.joint_newton = options.solver == Solver::exact && !sizes.shares_system;
  plan.factors = takes_factors(view, sizes, options, plan);
  // The choices below follow from those above, also where a test has set them.
  plan = overridden(plan);
  const bool uses_factors = plan.factors =
      may_use_factors && (plan.factors || options.rank != kUnlimited);
  plan_rows(plan, sizes, context.cache_doubles());
  plan_subsample(plan, view, options);
  const bool is_joint = plan.factors && plan.joint_newton;
  plan.stores_stack = !plan.factors && sizes.q > 1 &&
                      view.is_worth_storing(kPassesPerFit * real(std::ssize(grid)), context);
  plan.parallel_factor_nodes = sizes.n <= 50'000;
  plan.exact_witness = sizes.n <= 4000;
  plan.condenses = sizes.n >= 10'000;
  const Index candidates = std::ssize(Grouping(sizes.q, options).root().allowed());
  plan.root_first = !is_joint && candidates <= kMostForRootFirst;
  // On factors, one Newton step foresees well what a candidate gains under a smooth loss.
  const bool is_foreseen = is_joint && sizes.is_smooth && candidates < sizes.n / 4;
  // More candidates than samples, on short data, make for many near ties, and cheap fits.
  plan.beam = sizes.n <= 200 && candidates > sizes.n ? 8 : is_joint && !is_foreseen ? 3 : 1;
  plan.tries = is_foreseen ? 2 : is_joint ? 6 : 4;
  plan = overridden(plan);
  plan.factors = uses_factors;
  plan.joint_newton = plan.joint_newton && options.solver == Solver::exact;
  return plan;
}

Precision precision_for(const std::vector<Task>& tasks, const std::vector<MklOptions>& grid,
                        const Plan& plan) {
  const MklOptions& options = grid[0];
  // Without joint steps the factors are the final model's too, so they must be fine.
  if (!plan.joint_newton)
    return options.rank == kUnlimited ? Precision{0, false}
                                      : Precision{1e-11, false, options.rank, options.seed};
  double C = 0;
  for (const MklOptions& point : grid) C = std::max(C, point.C);
  double reach = 0;  // Of the coefficients, beside the objective.
  for (const Task& task : tasks) {
    const LossPointer loss = kind_of(task.loss).make(task);
    loss->set_cost(C);
    reach = std::max(reach, 4 * loss->typical_curvature());
  }
  const double residual = std::min(1e-6, kResidualShare / reach);
  if (options.rank == kUnlimited) return {residual, residual > 1e-12};
  // Models on landmarks are not solved again on finer factors, so theirs may cost less.
  return {residual / 20, false, options.rank, options.seed};
}

void require_room_to_solve(const KernelView& view, const std::vector<Task>& tasks,
                           const std::vector<MklOptions>& grid, const Plan& plan) {
  // What the solvers keep for each target, and a factor for each sample beside its table.
  constexpr double kDoublesPerTarget = 60;
  constexpr double kDoublesPerPlace = 3;
  const double support = real(largest_support(view.n_kernels(), grid));
  const Index n = view.n_samples();
  Index rank = 0;
  for (Index j = 0; j < view.n_kernels() && grid[0].rank != kUnlimited; ++j)
    rank = std::max(rank, std::min(grid[0].rank, may_factor(view, j, plan) ? plan.most_rank : n));
  const double hessian = square(std::min(support * real(rank), real(PrimalMachine::kMostCoupled)));
  const double hessians = plan.joint_newton ? real(std::ssize(tasks)) : 1;
  require_memory(kDoublesPerPlace * support * real(n) + doubles_to_pivot(n, rank, plan) +
                     kDoublesPerTarget * total_targets(tasks) + 3 * hessians * hessian,
                 "This fit",
                 rank > 0 ? "Lower rank or max_kernels, or use fewer samples or classes."
                          : "Use fewer samples or classes.");
}

}  // namespace smkl::detail

double smkl::seconds_without_rank(const KernelSet& kernels, const Runtime& runtime) {
  using namespace detail;
  constexpr double kCyclesPerSecond = 2.5e9;
  const KernelView& view = KernelView::of(kernels);
  const Index q = view.n_kernels();
  const Plan plan = plan_for_factors(view.n_samples());
  // Only a try could tell whether a kernel on more than two smooth features factors.
  const Indices slow = where(q, [&](Index j) {
    const KernelFacts& facts = view.facts(j);
    return !may_factor(view, j, plan) ||
           (facts.dimension > 2 && facts.dimension <= 5 && facts.rank == kInfinity);
  });
  const Index counted = are_enough_factors(q - std::ssize(slow), q) ? std::ssize(slow) : q;
  const double passes = q > 1 ? 6 : 3;  // Measured, over the entries of a fit by SMO.
  return square(real(view.n_samples())) * real(counted) * passes * view.source->entry_cycles() /
         kCyclesPerSecond / (runtime.threads > 0 ? runtime.threads : default_threads());
}
