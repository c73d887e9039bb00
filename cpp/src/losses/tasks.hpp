// The checks and conversions that all tasks share.
#pragma once

#include "kernels/view.hpp"
#include "smkl/svm.hpp"

namespace smkl::detail {

// The weight of each of a task's targets.
inline Vector weights_of(const Task& task) {
  return task.weights.empty() ? Vector(task.targets.size(), 1.0) : task.weights;
}

// Whether two tasks differ only in their targets.
inline bool share_samples(const Task& a, const Task& b) {
  return a.loss == b.loss && a.samples == b.samples && a.weights == b.weights;
}

void check_tasks(const std::vector<Task>& tasks, Index n_samples);
// Checks a task and returns its samples.
Indices checked_samples(const Task& task, Index n_samples);
// The same as the view's source counts them.
Indices checked_ids(const Task& task, const KernelView& view);

// Some of its targets. Lists that are empty stay so.
Task part_of(const Task& task, IndexSpan places);
// Keeps the nonzero coefficients of a task.
Machine make_machine(const Task& task, Values coefficients, double intercept);

// Summed over the tasks: their targets, and the entries of their kernel matrices.
double total_targets(const std::vector<Task>& tasks);
double total_entries(const std::vector<Task>& tasks);

Access access_of(const std::vector<Task>& tasks);

}  // namespace smkl::detail
