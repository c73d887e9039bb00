#include "search/path.hpp"

#include "machines/certificate.hpp"
#include "runtime/checks.hpp"
#include "search/alternating.hpp"
#include "search/exact.hpp"
#include "search/planning.hpp"
#include "search/subsample.hpp"

namespace smkl::detail {
namespace {

// The share of the tolerance that the solvers aim for, where the model is evaluated once more: on
// the kernels after a fit on landmarks, or by each of those that share a search.
double share_of_tol(const MklOptions& options) {
  return options.split > 0 || options.resume ? 0.5 : options.rank != kUnlimited ? 0.8 : 1;
}

// The kernels that the subsample chose go first, as the first get the room.
std::optional<FactorSet> make_factors(const KernelView& view, const std::vector<Task>& tasks,
                                      const std::vector<MklOptions>& grid, const Plan& plan,
                                      const Subsample& subsample, Context& context) {
  const Index q = view.n_kernels();
  const Indices candidates = kernels_to_factor(view, grid[0], plan);
  FactorSet factors(view, candidates, precision_for(tasks, grid, plan), plan, context);
  const Grouping grouping(q, grid[0]);
  const Indices chosen = grouping.kernels_of(grouping.support_of(subsample.total_weights(q)));
  if (factors.on_landmarks() && subsample.is_truncated()) factors.note_truncation();
  factors.make(filtered(chosen, [&](Index j) { return factors.has(j); }), context);
  // Nothing can be proved on truncated kernels, so the automatic search ends with those.
  if (!factors.is_truncated() || grid[0].max_nodes != kAutomatic || grid[0].n_best > 1)
    factors.make(difference(candidates, chosen), context);
  if (!are_enough_factors(std::ssize(where(q, [&](Index j) { return factors.has(j); })), q))
    return {};
  return factors;
}

}  // namespace

void solve_path(const KernelView& kernels, const std::vector<Task>& tasks,
                const std::vector<MklOptions>& grid, Context& context,
                std::vector<MklResult>& results) {
  check_tasks(tasks, kernels.n_samples());
  const Stopwatch watch;
  context.start_clock(
      std::min(grid[0].path_time_limit, grid.size() == 1 ? grid[0].time_limit : kInfinity));
  Plan plan = make_plan(kernels, tasks, grid, context);
  Subsample subsample;
  std::optional<FactorSet> factors;
  if (plan.factors) {
    require_room_to_solve(kernels, tasks, grid, plan);
    if (plan.joint_newton && plan.subsample_rank > 0 && grid[0].proof_effort > 0)
      subsample = Subsample(kernels, tasks, grid, plan, context);
    factors = make_factors(kernels, tasks, grid, plan, subsample, context);
    // Only a try shows that the ranks are too high.
    if (!factors) plan = make_plan(kernels, tasks, grid, context, false);
  }
  if (grid[0].on_plan) grid[0].on_plan(describe(plan));
  const KernelView view = plan.stores_stack ? kernels.stored(access_of(tasks), context) : kernels;
  if (!plan.factors)
    subsample = plan.subsample < 1 && grid[0].proof_effort > 0
                    ? Subsample(view, tasks, {grid[0]}, plan, context)
                    : Subsample();
  const bool exact = grid[0].solver == Solver::exact;
  const Setting setting{view,
                        grid[0].C,
                        exact ? Motion::small_steps : Motion::jumps,
                        context,
                        plan,
                        factors && !plan.joint_newton
                            ? factors->get_fine(range(view.n_kernels()), context)
                            : Factors()};
  PathMemory memory(tasks, setting, std::ssize(grid));
  if (!plan.factors) memory.last_root = {subsample.start(memory.evaluator.oracle()), {}};
  for (Index point = 0; point < std::ssize(grid); ++point) {
    const MklOptions& options = grid[point];
    const double spent = watch.seconds();
    context.start_clock(
        std::min(options.time_limit - (point == 0 ? spent : 0),
                 (grid[0].path_time_limit - spent) / real(std::ssize(grid) - point)));
    const PointPointer start = factors ? subsample.start(point, *factors, context) : nullptr;
    memory.set_cost(options.C);
    results[point] = leaving_room_for_defect(options.tol, [&](double aim) {
      const Problem problem(tasks, setting, factors ? &*factors : nullptr, options,
                            share_of_tol(options) * aim);
      Incumbents incumbents(problem);
      for (const Evaluation& model : memory.models) incumbents.offer(model);
      MklResult result = exact ? solve_exact(problem, memory, incumbents, start)
                               : solve_alternating(problem, memory, incumbents);
      if (!incumbents.empty()) memory.models.push_back(incumbents.best().evaluation);
      return result;
    });
    if (results[point].status == Status::interrupted) break;
  }
}

}  // namespace smkl::detail
