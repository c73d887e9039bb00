#include "search/path.hpp"

#include "machines/losses.hpp"
#include "relaxation/factoring.hpp"
#include "search/rehearsal.hpp"
#include "search/solvers.hpp"

namespace smkl::detail {
namespace {

// A model on landmarks is evaluated afresh, which must not reopen a closed gap.
constexpr double kAimOnLandmarks = 0.8;

std::optional<FactorSet> make_factors(const KernelView& view, const Indices& candidates,
                                      const std::vector<Task>& tasks,
                                      const std::vector<MklOptions>& grid,
                                      const Rehearsal& rehearsal, Context& context) {
  FactorSet factors(view, candidates, precision_for(tasks, grid), context);
  Indices order = rehearsal.chosen_kernels();
  if (const Grouping grouping(view.n_kernels(), grid[0]); grouping.binds())
    order = grouping.kernels_of(
        grouping.support_of(scatter(Vector(order.size(), 1.0), order, view.n_kernels())));
  const Indices others = difference(candidates, order);
  std::erase_if(order, [&](Index j) { return !factors.has(j); });
  if (factors.on_landmarks() && rehearsal.is_cut()) factors.note_cut();
  factors.make(order, context);
  // Nothing can be proved on cut kernels, so the automatic search ends with the rehearsed ones.
  if (!factors.is_cut() || grid[0].max_nodes != kAutomatic || grid[0].n_best > 1)
    factors.make(others, context);
  const Index q = view.n_kernels();
  if (!are_enough_factors(std::ssize(where(q, [&](Index j) { return factors.has(j); })), q))
    return {};
  return factors;
}

}  // namespace

void solve_path(KernelView view, const std::vector<Task>& tasks,
                const std::vector<MklOptions>& grid, Context& context,
                std::vector<MklResult>& results) {
  for (const Task& task : tasks) checked_samples(task, view.n_samples());
  const Stopwatch watch;
  context.start_clock(
      std::min(grid[0].path_time_limit, grid.size() == 1 ? grid[0].time_limit : kInfinity));
  const bool exact = grid[0].solver == Solver::exact;
  Rehearsal rehearsal;
  std::optional<FactorSet> factors;
  if (const Indices candidates = kernels_worth_factoring(view, tasks, grid); !candidates.empty()) {
    require_room_to_solve(view, tasks, grid);
    if (exact && has_box_losses(tasks)) rehearsal = Rehearsal(view, tasks, grid, context);
    factors = make_factors(view, candidates, tasks, grid, rehearsal, context);
  }
  if (!factors && view.n_kernels() > 1)
    view = view.stored_if_worthwhile(kPassesPerFit * real(std::ssize(grid)), access_of(tasks),
                                     context);
  // Algorithm 1, and any loss but a box loss, have only the oracle to solve on factors.
  const Factors for_all = factors && !(exact && has_box_losses(tasks))
                              ? factors->get_fine(range(view.n_kernels()), context)
                              : Factors();
  Session session(tasks,
                  {view, grid[0].C, exact ? Motion::small_steps : Motion::jumps, context, for_all},
                  std::ssize(grid), factors ? &*factors : nullptr);
  Relaxer relaxer(session);
  for (Index point = 0; point < std::ssize(grid); ++point) {
    const MklOptions& options = grid[point];
    const double spent = watch.seconds();
    context.start_clock(
        std::min(options.time_limit - (point == 0 ? spent : 0),
                 (grid[0].path_time_limit - spent) / real(std::ssize(grid) - point)));
    const PointPointer rehearsed = factors ? rehearsal.start(point, *factors, context) : nullptr;
    results[point] = leaving_room_for_defect(options.tol, [&](double aim) {
      session.begin(options, session.on_landmarks() ? kAimOnLandmarks * aim : aim);
      return exact ? solve_exact(session, relaxer, rehearsed) : solve_alternating(session);
    });
    if (results[point].status == Status::interrupted) break;
  }
}

}  // namespace smkl::detail
