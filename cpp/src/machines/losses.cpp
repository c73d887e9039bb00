#include "machines/losses.hpp"

#include "machines/newton_problem.hpp"
#include "machines/smo_problem.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

std::unique_ptr<InnerProblem> pose_box(const Task& task, const Setting& setting) {
  return (setting.factors.empty() ? pose_for_smo : pose_for_newton)(task, setting);
}

constexpr LossRules kLosses[] = {
    {Loss::hinge, true, hinge_loss, pose_box},
    {Loss::epsilon_insensitive, false, tube_loss, pose_box},
};

}  // namespace

const LossRules& rules_of(Loss loss) {
  for (const LossRules& rules : kLosses) {
    if (rules.loss == loss) return rules;
  }
  reject("there is no loss number ", static_cast<int>(loss));
}

BoxLoss box_loss_of(const Task& task) {
  require(rules_of(task.loss).box != nullptr, "this solver does not take that loss");
  return rules_of(task.loss).box(task);
}

Indices checked_samples(const Task& task, Index n_samples) {
  Indices samples = task.samples.empty() ? range(n_samples) : task.samples;
  require_indices(samples, n_samples, "samples");
  require_finite(task.targets, std::ssize(samples), "targets");
  require_nonnegative(task.epsilon, "epsilon");
  const Vector weights = weights_of(task);
  require_weights(weights, std::ssize(samples), "weights");
  require(sum(weights) > 0, "weights are all zero");
  return samples;
}

Machine make_machine(const Task& task, Values coefficients, double intercept) {
  const Indices support = nonzeros(coefficients);
  return {task.samples.empty() ? support : gather(task.samples, support),
          gather(coefficients, support), intercept};
}

}  // namespace smkl::detail
