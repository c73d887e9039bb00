#include "relaxation/apart.hpp"

namespace smkl::detail {

double cycles_per_solve(const std::vector<Task>& tasks, Index n_kernels) {
  double cycles = 0;
  for (const Task& task : tasks) {
    const double n = real(std::ssize(task.targets));
    cycles += 5e4 + 2000 * n + square(n) * (2 + real(n_kernels) / 2);
  }
  return cycles;
}

void take_solution(Job& job, const NodeSolution& solution, const Indices& kernels) {
  job.bound = std::max(job.bound, solution.bound.value);
  job.value = solution.value;
  const Indices used = nonzeros(solution.point.weights);
  auto point = std::make_shared<Point>(
      Point{gather(kernels, used), {gather(solution.point.weights, used), {}}});
  if (job.shared) point->model = solution.point.model;
  if (solution.best.cut) {
    job.coefficients = solution.best.cut->coefficients;
    for (const Vector& v : job.coefficients) point->state.machines.push_back({{}, 0, v});
  } else if (job.start) {
    for (const MachineState& machine : job.start->state.machines)
      point->state.machines.push_back({{}, 0, machine.coefficients});
  }
  job.point = std::move(point);
  job.cut = {0, kernels, Vector(kernels.size())};
  for (const auto& [cut, share] : solution.bound.proof) {
    job.cut.s += share * cut->s;
    add_scaled(share, cut->d, job.cut.d);
  }
}

void solve_apart(Job& job, const Session& parent, const Factors& factors, double bar,
                 Context& context) {
  const Indices& kernels = job.restriction.allowed();
  const KernelView view = parent.oracle.view().only(kernels);
  const Restriction restriction = job.restriction.among(kernels);
  Session session(parent.oracle.tasks(),
                  {view, parent.options.C, Motion::small_steps, context, factors});
  session.begin({.C = parent.options.C,
                 .lambda = parent.options.lambda,
                 .max_kernels = restriction.slots(),
                 .required = restriction.certain()},
                job.is_scout ? kScoutTol : parent.options.tol);
  session.leaders = Leaders(1, bar);
  WarmStart start;
  if (job.start) {
    start.weights = job.start->weights_on(kernels);
    for (double& weight : start.weights) weight = weight > kFadedWeight ? weight : 0;
    std::vector<Vector> coefficients;
    for (const MachineState& machine : job.start->state.machines)
      coefficients.push_back(machine.coefficients);
    if (sum(start.weights) > 0 && !coefficients.empty() && !coefficients[0].empty())
      session.oracle.suggest(normalized(start.weights), coefficients);
  }
  NodeSolution solution;
  solve_node(session, restriction, start, job.aim, solution);
  take_solution(job, solution, kernels);
  if (restriction.is_leaf() && !job.is_scout && session.objective() < bar) {
    job.model = session.refine(solution.best);
    job.model.weights = scatter(job.model.weights, kernels, parent.n_kernels());
    job.model.is_final = true;
  }
  job.solves += session.solves();
  job.cycles += real(session.solves()) *
                (factors.empty() ? cycles_per_solve(parent.oracle.tasks(), std::ssize(kernels))
                                 : 3000 * real(view.n_samples()));
}

}  // namespace smkl::detail
