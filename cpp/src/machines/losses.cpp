#include "machines/losses.hpp"

#include "machines/least_squares.hpp"
#include "machines/newton_problem.hpp"
#include "machines/smo_problem.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

std::unique_ptr<InnerProblem> pose_box(std::span<const Task> tasks, const Setting& setting) {
  return (setting.factors.empty() ? pose_for_smo : pose_for_newton)(tasks[0], setting);
}

BoxLoss costed(const Task& task, double C) {
  BoxLoss loss = box_loss_of(task);
  loss.set_cost(C);
  return loss;
}

double box_total(const Task& task, double C, const TrainingOutputs& outputs, double intercept) {
  const BoxLoss loss = costed(task, C);
  double total = 0;
  for (Index i = 0; i < loss.size(); ++i) {
    const auto [residual, error] = outputs.residual(i, task.targets[i] - intercept);
    total += std::max(loss.cost_of(i, residual - error), loss.cost_of(i, residual + error));
  }
  return total;
}

double box_linear_value(const Task& task, double C, Values v) {
  return costed(task, C).proved_linear_value(v);
}

Vector box_constant(const Task& task, double C) { return costed(task, C).even_coefficients(); }

constexpr LossRules kLosses[] = {
    {Loss::hinge, "hinge", true, hinge_loss, pose_box, box_total, box_linear_value, box_constant},
    {Loss::epsilon_insensitive, "epsilon_insensitive", false, tube_loss, pose_box, box_total,
     box_linear_value, box_constant},
    {Loss::squared, "squared", false, nullptr, pose_least_squares, squared_total,
     squared_linear_value, squared_constant},
};

}  // namespace

const LossRules& rules_of(Loss loss) {
  for (const LossRules& rules : kLosses) {
    if (rules.loss == loss) return rules;
  }
  reject("there is no loss number ", static_cast<int>(loss));
}

Loss loss_named(std::string_view name) {
  for (const LossRules& rules : kLosses) {
    if (rules.name == name) return rules.loss;
  }
  reject("there is no loss '", name, "'");
}

bool has_box_losses(const std::vector<Task>& tasks) {
  return std::ranges::all_of(tasks,
                             [](const Task& task) { return rules_of(task.loss).box != nullptr; });
}

BoxLoss box_loss_of(const Task& task) {
  require(rules_of(task.loss).box != nullptr, "this solver does not take that loss");
  return rules_of(task.loss).box(task);
}

}  // namespace smkl::detail
