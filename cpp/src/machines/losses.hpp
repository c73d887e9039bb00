// The list of losses, and the checks and conversions that all tasks share.
#pragma once

#include "machines/box_loss.hpp"

namespace smkl::detail {

struct LossRules {
  Loss loss;
  bool classifies;
  // Checks a task and states its loss for SMO and Newton's method. Null if it is no box loss.
  BoxLoss (*box)(const Task& task);
  std::unique_ptr<InnerProblem> (*pose)(const Task& task, const Setting& setting);
};

const LossRules& rules_of(Loss loss);

// Rejects a loss that is not one.
BoxLoss box_loss_of(const Task& task);

// Checks a task and returns its samples.
Indices checked_samples(const Task& task, Index n_samples);

// Keeps the nonzero coefficients of a task.
Machine make_machine(const Task& task, Values coefficients, double intercept);

}  // namespace smkl::detail
