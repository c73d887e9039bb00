#include "losses/loss.hpp"

#include "losses/box_loss.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {

namespace {

LossPointer boxed_loss(const Task& task) { return std::make_unique<BoxLoss>(task); }

constexpr LossKind kLosses[] = {
    {Loss::hinge, "hinge", true, true, boxed_loss},
    {Loss::epsilon_insensitive, "epsilon_insensitive", false, true, boxed_loss},
    {Loss::squared, "squared", false, false, squared_loss},
    {Loss::logistic, "logistic", true, false, logistic_loss},
    {Loss::poisson, "poisson", false, false, poisson_loss},
    {Loss::softmax, "softmax", true, false, softmax_loss},
    {Loss::cox, "cox", false, false, cox_loss},
};

}  // namespace

const LossKind& kind_of(Loss loss) {
  for (const LossKind& kind : kLosses) {
    if (kind.loss == loss) return kind;
  }
  reject("there is no loss number ", static_cast<int>(loss));
}

Loss loss_named(std::string_view name) {
  for (const LossKind& kind : kLosses) {
    if (kind.name == name) return kind.loss;
  }
  reject("there is no loss '", name, "'");
}

void LossFunction::set_cost(double C) {
  cost = C;
  upper = rise_weights;
  lower = fall_weights;
  for (double& bound : upper) bound = bound > 0 ? C * bound : 0;
  for (double& bound : lower) bound = bound > 0 ? -C * bound : 0;
}

Vector LossFunction::clamped(Vector v) const {
  for (Index i = 0; i < size(); ++i) v[i] = std::clamp(v[i], lower[i], upper[i]);
  return v;
}

PosedTask::PosedTask(const Task& task, Index n_samples, double C)
    : samples(checked_samples(task, n_samples)), loss(kind_of(task.loss).make(task)) {
  loss->set_cost(C);
}

std::vector<PosedTask> posed(std::span<const Task> tasks, Index n_samples, double C) {
  std::vector<PosedTask> all;
  for (const Task& task : tasks) all.emplace_back(task, n_samples, C);
  return all;
}

std::pair<double, double> class_weights(const Task& task) {
  std::pair<double, double> totals;
  for (Index i = 0; i < std::ssize(task.targets); ++i) {
    require(std::abs(task.targets[i]) == 1, "class targets must be -1 or +1, not ",
            task.targets[i]);
    (task.targets[i] > 0 ? totals.second : totals.first) +=
        task.weights.empty() ? 1 : task.weights[i];
  }
  require(totals.first > 0 && totals.second > 0, "only one class has samples with weight");
  return totals;
}

}  // namespace smkl::detail
