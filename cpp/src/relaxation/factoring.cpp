#include "relaxation/factoring.hpp"

#include "machines/losses.hpp"
#include "machines/primal_machine.hpp"
#include "relaxation/grouping.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// Factors pay from this many kernels on, or for any number from this many samples on.
constexpr Index kManyKernels = 12;
constexpr Index kManySamples = 4000;
constexpr Index kManyForLeastSquares = 400;
// Short of that many samples, they do not pay for larger supports or for more tasks than these.
constexpr Index kLargestSupport = 16;
constexpr Index kMostTasks = 66;
// The share of the objective that the factors' truncation may cost a bound.
constexpr double kTruncationShare = 1e-4;
// Models on landmarks are not solved again on finer factors, so theirs may cost less.
constexpr double kLandmarkMargin = 20;
constexpr double kResidualOfLandmarks = 1e-11;
// What the solvers keep for each target, and a factor for each sample beside its table.
constexpr double kDoublesPerTarget = 60;
constexpr double kDoublesPerSample = 3;
// Measured: the kernel entries of a fit by SMO, over n^2 q, and the cycles of a second.
constexpr double kPassesForOneKernel = 3;
constexpr double kPassesForSeveral = 6;
constexpr double kCyclesPerSecond = 2.5e9;

Index largest_support(Index n_kernels, const std::vector<MklOptions>& grid) {
  Index support = 0;
  for (const MklOptions& options : grid) {
    const Grouping grouping(n_kernels, options);
    support = std::max(
        support, grouping.kernel_root().slots() + std::ssize(grouping.kernel_root().certain()));
  }
  return support;
}

}  // namespace

Indices kernels_worth_factoring(const KernelView& view, const std::vector<Task>& tasks,
                                const std::vector<MklOptions>& grid) {
  const Index q = view.n_kernels();
  if (grid[0].rank != kUnlimited) {
    for (Index j = 0; j < q; ++j)
      require(view.facts(j).definiteness == Definiteness::semidefinite,
              "rank needs built-in kernels that are positive semidefinite, and kernel number ", j,
              " is precomputed, custom, a sigmoid or a polynomial with a negative coef0");
    return range(q);
  }
  const Index support = largest_support(q, grid);
  if (!has_box_losses(tasks)) {
    const bool all = view.n_samples() >= kManyForLeastSquares &&
                     std::ranges::all_of(range(q), [&](Index j) { return may_factor(view, j); });
    return all ? range(q) : Indices();
  }
  const bool long_data = view.n_samples() >= kManySamples;
  if (grid[0].solver != Solver::exact && view.n_samples() <= kLongestShortData) return {};
  if (!long_data && (q < kManyKernels || support > kLargestSupport || support >= q ||
                     std::ssize(tasks) > kMostTasks))
    return {};
  const Indices candidates = where(q, [&](Index j) { return may_factor(view, j); });
  return are_enough_factors(std::ssize(candidates), q) ? candidates : Indices();
}

Precision precision_for(const std::vector<Task>& tasks, const std::vector<MklOptions>& grid) {
  // Other losses are solved on their factors alone, so those must be fine.
  if (!has_box_losses(tasks))
    return grid[0].rank == kUnlimited
               ? Precision{0, false}
               : Precision{kResidualOfLandmarks, false, grid[0].rank, grid[0].seed};
  double C = 0;
  for (const MklOptions& options : grid) C = std::max(C, options.C);
  double reach = 0;  // Of the coefficients, beside the objective.
  for (const Task& task : tasks) {
    reach = std::max(reach, C * sum(weights_of(task)) / (box_loss_of(task).unit + 1e-300));
  }
  const double residual = std::min(1e-6, kTruncationShare / reach);
  if (grid[0].rank == kUnlimited) return {residual, residual > 1e-12};
  return {residual / kLandmarkMargin, false, grid[0].rank, grid[0].seed};
}

void require_room_to_solve(const KernelView& view, const std::vector<Task>& tasks,
                           const std::vector<MklOptions>& grid) {
  const double support = real(largest_support(view.n_kernels(), grid));
  const Index n = view.n_samples();
  Index rank = 0;
  for (Index j = 0; j < view.n_kernels() && grid[0].rank != kUnlimited; ++j)
    rank = std::max(rank, std::min(grid[0].rank, may_factor(view, j) ? largest_useful_rank(n) : n));
  double doubles = kDoublesPerSample * support * real(n) + doubles_to_pivot(n, rank);
  for (const Task& task : tasks)
    doubles += kDoublesPerTarget * real(std::ssize(task.targets)) +
               3 * square(std::min(support * real(rank), real(PrimalMachine::kMostCoupled)));
  require_memory(doubles, "This fit",
                 rank > 0 ? "Lower rank or max_kernels, or use fewer samples or classes."
                          : "Use fewer samples or classes.");
}

}  // namespace smkl::detail

double smkl::seconds_without_rank(const KernelSet& kernels, const Runtime& runtime) {
  using namespace detail;
  const KernelView& view = KernelView::of(kernels);
  const Index q = view.n_kernels();
  // Only a try could tell whether a kernel on more than two smooth features factors.
  const Indices slow = where(q, [&](Index j) {
    const KernelFacts& facts = view.facts(j);
    return !may_factor(view, j) ||
           (facts.dimension > 2 && facts.dimension <= 5 && facts.rank == kInfinity);
  });
  const Index counted = are_enough_factors(q - std::ssize(slow), q) ? std::ssize(slow) : q;
  const double entries = square(real(view.n_samples())) * real(counted) *
                         (q > 1 ? kPassesForSeveral : kPassesForOneKernel);
  return entries * view.source->entry_cycles() / kCyclesPerSecond /
         (runtime.threads > 0 ? runtime.threads : default_threads());
}
