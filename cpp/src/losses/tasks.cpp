#include "losses/tasks.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {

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

Indices checked_ids(const Task& task, const KernelView& view) {
  return gather(view.ids, checked_samples(task, view.n_samples()));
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
