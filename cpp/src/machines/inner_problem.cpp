#include "machines/inner_problem.hpp"

namespace smkl::detail {
namespace {
constexpr double kClearlyWorse = 1e-3;  // As a share of the constant's value.
}  // namespace

TaskSolution solution_of(const LossFunction& loss, Values weights, double intercept, Status status,
                         Cut cut, const TrainingOutputs& outputs, Context& context) {
  const Vector& v = cut.coefficients[0];
  const double primal = loss.primal_value(v, outputs, intercept, {});
  Vector shifted = outputs.values;
  for (double& output : shifted) output += intercept;
  // Without them, the primal value and half of beta . d are v'Kv plus the loss.
  const double allowances =
      primal + dot(weights, cut.d) / 2 - dot(v, outputs.values) - loss.value(shifted, context);
  return {std::move(cut), {{loss.offset + intercept}}, primal, std::max(0.0, allowances), status};
}

TaskSolution solution_of(std::span<const PosedTask> tasks, Values weights, Cut cut,
                         std::span<TrainingOutputs> outputs, std::span<const Fitted> fitted,
                         Context& context) {
  const std::vector<JointLoss> losses = JointLoss::of(tasks);
  TaskSolution solution{std::move(cut), {}};
  const std::vector<Vector>& coefficients = solution.cut.coefficients;
  Vector intercepts;
  for (Index t = 0; t < std::ssize(tasks); ++t)
    solution.intercepts.push_back(
        {tasks[t].loss->offset + intercepts.emplace_back(fitted[t].intercept)});
  Vector primals(losses.size());
  Vector as_computed(losses.size());
  context.parallel_jobs(std::ssize(losses), 50 * real(std::ssize(tasks) * losses[0][0].size()),
                        [&](Index a, Context& own) {
                          const JointLoss& loss = losses[a];
                          primals[a] = loss.primal_value(loss.own(coefficients), loss.own(outputs),
                                                         loss.own(intercepts), {});
                          as_computed[a] = loss.value(loss.own(fitted), own);
                          for (Index t = 0; t < loss.size(); ++t)
                            as_computed[a] +=
                                dot(loss.own(coefficients)[t], loss.own(outputs)[t].values);
                        });
  solution.primal = exact_sum(primals);
  solution.rounding =
      std::max(0.0, solution.primal + dot(weights, solution.cut.d) / 2 - sum(as_computed));
  return solution;
}

double primal_value(std::span<const PosedTask> tasks, Coefficients coefficients,
                    std::span<TrainingOutputs> outputs, std::span<const Intercept> intercepts,
                    Values defect) {
  Vector constants;
  for (Index t = 0; t < std::ssize(tasks); ++t)
    constants.push_back(intercepts[t].value - tasks[t].loss->offset);
  double total = 0;
  for (const JointLoss& loss : JointLoss::of(tasks))
    total += intercepts[0].alone ? loss.constant_value()
                                 : loss.primal_value(loss.own(coefficients), loss.own(outputs),
                                                     loss.own(constants), defect);
  return total;
}

void prefer_constant(std::span<const LossFunction* const> losses, TaskSolution& solution) {
  double value = 0;
  for (const LossFunction* loss : losses) value += loss->constant_value();
  const bool converged =
      solution.status == Status::converged && solution.rounding <= kClearlyWorse * value;
  if (solution.primal <= value * (converged ? 1 + kClearlyWorse : 1)) return;
  solution.primal = value;
  solution.intercepts.clear();
  for (const LossFunction* loss : losses)
    solution.intercepts.push_back({loss->offset + loss->constant, true});
}

}  // namespace smkl::detail
