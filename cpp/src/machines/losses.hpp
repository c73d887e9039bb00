// The list of losses.
#pragma once

#include "machines/box_loss.hpp"

namespace smkl::detail {

struct LossRules {
  Loss loss;
  std::string_view name;
  bool classifies;
  // Checks a task and states its loss for SMO and Newton's method. Null if it is no box loss.
  BoxLoss (*box)(const Task& task);
  // Takes the first of the tasks, and any that follow and can share its work.
  std::unique_ptr<InnerProblem> (*pose)(std::span<const Task> tasks, const Setting& setting);
  // The loss, from above, of the outputs plus an intercept.
  double (*total)(const Task& task, double C, const TrainingOutputs& outputs, double intercept);
  // s(v), from below.
  double (*linear_value)(const Task& task, double C, Values v);
  // Feasible coefficients that belong to the best constant.
  Vector (*constant_coefficients)(const Task& task, double C);
};

const LossRules& rules_of(Loss loss);
Loss loss_named(std::string_view name);

bool has_box_losses(const std::vector<Task>& tasks);

// Rejects a loss that is not one.
BoxLoss box_loss_of(const Task& task);

}  // namespace smkl::detail
