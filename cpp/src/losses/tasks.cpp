#include "losses/tasks.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {

Indices checked_samples(const Task& task, Index n_samples) {
  Indices samples = task.samples.empty() ? range(n_samples) : task.samples;
  require_indices(samples, n_samples, "samples");
  require_finite(task.targets, std::ssize(samples), "targets");
  require_nonnegative(task.epsilon, "epsilon");
  require(task.events.size() == (task.loss == Loss::cox ? samples.size() : 0),
          "Cox's loss needs an event code for each time, and no other loss takes any");
  for (Index i = 0; i < std::ssize(task.events); ++i) {
    require(task.events[i] == 0 || task.events[i] == 1, "events must be 0 or 1, not ",
            task.events[i]);
    require(task.targets[i] >= 0, "times must be at least 0, not ", task.targets[i]);
  }
  const Vector weights = weights_of(task);
  require_weights(weights, std::ssize(samples), "weights");
  require(sum(weights) > 0, "weights are all zero");
  return samples;
}

Indices checked_ids(const Task& task, const KernelView& view) {
  return gather(view.ids, checked_samples(task, view.n_samples()));
}

void check_tasks(const std::vector<Task>& tasks, Index n_samples) {
  require(!tasks.empty(), "there are no tasks");
  for (const Task& task : tasks) checked_samples(task, n_samples);
  if (std::ranges::find(tasks, Loss::softmax, &Task::loss) == tasks.end()) return;
  Vector claims(tasks[0].targets.size());
  for (const Task& task : tasks) {
    require(share_samples(task, tasks[0]),
            "under the softmax all tasks must have that loss, and the same samples and weights");
    for (Index i = 0; i < std::ssize(claims); ++i) claims[i] += task.targets[i] > 0 ? 1 : 0;
  }
  require(claims == Vector(claims.size(), 1.0),
          "under the softmax each sample must be +1 in exactly one task");
}

Task part_of(const Task& task, IndexSpan places) {
  const auto part = [&](const auto& all) { return all.empty() ? all : gather(all, places); };
  return {part(task.targets), task.loss,          task.epsilon,
          part(task.weights), part(task.samples), part(task.events)};
}

Machine make_machine(const Task& task, Values coefficients, double intercept) {
  const Indices support = nonzeros(coefficients);
  return {task.samples.empty() ? support : gather(task.samples, support),
          gather(coefficients, support), intercept};
}

double total_targets(const std::vector<Task>& tasks) {
  double total = 0;
  for (const Task& task : tasks) total += real(std::ssize(task.targets));
  return total;
}

double total_entries(const std::vector<Task>& tasks) {
  double total = 0;
  for (const Task& task : tasks) total += square(real(std::ssize(task.targets)));
  return total;
}

Access access_of(const std::vector<Task>& tasks) {
  constexpr Index kPairsOfFourClasses = 6;
  return std::ssize(tasks) >= kPairsOfFourClasses ? Access::scattered : Access::whole;
}

}  // namespace smkl::detail

std::vector<smkl::Task> smkl::one_vs_one(const std::vector<Index>& labels,
                                         const std::vector<double>& weights) {
  using namespace detail;
  const Index n = std::ssize(labels);
  require_indices(labels, n, "labels");
  if (!weights.empty()) require_weights(weights, n, "weights");
  const Index classes = n > 0 ? *std::max_element(labels.begin(), labels.end()) + 1 : 0;
  require(classes >= 2, "the labels hold fewer than two classes");
  std::vector<Indices> members(classes);
  for (Index i = 0; i < n; ++i) members[labels[i]].push_back(i);
  std::vector<Task> tasks;
  for (Index a = 0; a < classes; ++a) {
    for (Index b = a + 1; b < classes; ++b) {
      Task& task = tasks.emplace_back();
      std::merge(members[a].begin(), members[a].end(), members[b].begin(), members[b].end(),
                 std::back_inserter(task.samples));
      for (const Index i : task.samples) task.targets.push_back(labels[i] == b ? 1 : -1);
      if (!weights.empty()) task.weights = gather(weights, task.samples);
    }
  }
  return tasks;
}

std::vector<smkl::Task> smkl::one_vs_rest(const std::vector<Index>& labels, Loss loss,
                                          const std::vector<double>& weights) {
  using namespace detail;
  const Indices classes = distinct(labels);
  require(classes.size() > 1 && classes == range(std::ssize(classes)),
          "labels must run from 0 over at least two classes, without a gap");
  require_memory(4 * real(std::ssize(classes) * std::ssize(labels)), "This number of classes",
                 "Use fewer.");
  std::vector<Task> tasks(classes.size(), {Vector(labels.size(), -1.0), loss, 0, weights});
  for (Index i = 0; i < std::ssize(labels); ++i) tasks[labels[i]].targets[i] = 1;
  return tasks;
}
