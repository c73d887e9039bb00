#include "relaxation/on_rows.hpp"

namespace smkl::detail {
namespace {

// The descent's kernels are `kernels` in the node's numbers.
NodeResult result_of_descent(const Node& node, const Descent& descent, const Indices& kernels) {
  NodeResult result{std::max(node.bound, descent.bound.value), descent.value};
  const Indices used = nonzeros(descent.point.weights);
  Point point{gather(kernels, used), {gather(descent.point.weights, used), {}}};
  if (node.pools_cuts) point.model = descent.point.model;
  if (descent.best.cut) {
    result.coefficients = descent.best.cut->coefficients;
    for (const Vector& v : result.coefficients) point.state.machines.push_back({{}, 0, v});
  } else if (node.start) {
    for (const MachineState& machine : node.start->state.machines)
      point.state.machines.push_back({{}, 0, machine.coefficients});
  }
  result.point = std::make_shared<Point>(std::move(point));
  result.cut = {0, kernels, Vector(kernels.size())};
  for (const auto& [cut, share] : descent.bound.proof) {
    result.cut.s += share * cut->s;
    add_scaled(share, cut->d, result.cut.d);
  }
  return result;
}

WarmStart start_at(const Point& point, const Indices& kernels, Oracle& oracle) {
  Vector weights = point.weights_on(kernels);
  for (double& weight : weights) weight = weight > kFadedWeight ? weight : 0;
  std::vector<Vector> coefficients;
  for (const MachineState& machine : point.state.machines)
    coefficients.push_back(machine.coefficients);
  if (sum(weights) > 0 && !coefficients.empty() && !coefficients[0].empty())
    oracle.suggest(normalized(weights), coefficients);
  return {weights, {}};
}

}  // namespace

double cycles_per_solve(const std::vector<Task>& tasks, Index n_kernels) {
  return 5e4 * real(std::ssize(tasks)) + 2000 * total_targets(tasks) +
         total_entries(tasks) * (2 + real(n_kernels) / 2);
}

NodeResult solve_on_rows(const Problem& problem, const Node& node, const Factors& factors,
                         Context& context) {
  const Indices& kernels = node.restriction.allowed();
  const KernelView view = problem.view.only(kernels);
  const Node own{.restriction = node.restriction.among(kernels), .aim = node.aim};
  const Setting setting{view,    problem.options.C, Motion::small_steps,
                        context, problem.plan,      factors};
  const Problem part(problem.tasks, setting, nullptr,
                     {.C = problem.options.C,
                      .lambda = problem.options.lambda,
                      .max_kernels = own.restriction.slots(),
                      .required = own.restriction.certain()},
                     node.aim == Aim::ranking ? kRankingGap : problem.aim);
  Evaluator evaluator(problem.tasks, setting);
  Incumbents incumbents(part, node.to_beat);
  Descent descent;
  descend(part, evaluator, incumbents, own,
          node.start ? start_at(*node.start, kernels, evaluator.oracle()) : WarmStart(), descent);
  NodeResult result = result_of_descent(node, descent, kernels);
  if (node.gives_model() && incumbents.objective() < node.to_beat) {
    result.model = evaluator.refine(descent.best, part.aim, incumbents);
    result.model.weights = scatter(result.model.weights, kernels, problem.n_kernels());
    result.model.is_final = true;
    result.objective = problem.objective_of(result.model);
  }
  result.solves = evaluator.oracle().solves();
  result.cycles =
      real(result.solves) * (factors.empty() ? cycles_per_solve(problem.tasks, std::ssize(kernels))
                                             : 3000 * real(view.n_samples()));
  return result;
}

NodeResult solve_with_pool(const Problem& problem, const Node& node, const WarmStart& start,
                           Evaluator& evaluator, Incumbents& incumbents, Descent& descent) {
  const Index before = evaluator.oracle().solves();
  descend(problem, evaluator, incumbents, node, start, descent);
  NodeResult result = result_of_descent(node, descent, range(problem.n_kernels()));
  result.solves = evaluator.oracle().solves() - before;
  result.cycles = real(result.solves) * cycles_per_solve(problem.tasks, problem.n_kernels());
  if (!node.gives_model() || !descent.best.cut) return result;
  result.model = descent.best;
  result.objective = problem.objective_of(result.model);
  return result;
}

}  // namespace smkl::detail
