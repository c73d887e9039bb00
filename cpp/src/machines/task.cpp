// Making and checking tasks, and the entry point for a single SVM.
#include "machines/svm.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {

namespace {

void check_start(const Variables& box, Values start) {
  require_finite(start, box.size(), "the start");
  double length = 0;
  for (Index i = 0; i < box.size(); ++i) {
    require(start[i] >= box.lower[i] && start[i] <= box.upper[i], "the start is infeasible: entry ",
            i, " is outside its bounds");
    length += std::abs(start[i]);
  }
  require(std::abs(sum(start)) <= 1e-9 * length, "the start is infeasible: its signed sum is ",
          sum(start), ", not 0");
}

}  // namespace
}  // namespace smkl::detail

namespace smkl {

using namespace detail;

std::vector<Task> one_vs_one(const std::vector<Index>& labels, const std::vector<double>& weights) {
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

SvmResult solve_svm(const KernelSet& kernels, const std::vector<double>& weights, const Task& task,
                    const SvmOptions& options) {
  const KernelView& view = KernelView::of(kernels);
  require_weights(weights, view.n_kernels(), "the kernel weights");
  require_positive(options.C, "C");
  require_positive(options.tol, "tol");
  require_at_least(options.max_iter, 1, "max_iter");
  Context context(options.runtime);
  Svm svm(view, task, options.C, context);
  const std::vector<Term> terms = view.terms(weights);
  try {
    if (!options.start.empty()) {
      check_start(svm.state(), options.start);
      svm.start_from(options.start, terms);
    }
    const SvmOutcome outcome =
        svm.solve(terms, {.tol = options.tol, .max_steps = options.max_iter});
    bool indefinite = outcome.negative_curvature;
    for (const Term& term : terms) {
      indefinite = indefinite || view.source->definiteness(term.kernel) == Definiteness::indefinite;
    }
    return {
        svm.coefficients(),
        svm.loss().offset + outcome.intercept,
        outcome.dual,
        outcome.primal,
        outcome.steps,
        indefinite && outcome.status == Status::converged ? Status::indefinite : outcome.status};
  } catch (const Interrupted&) {
    return {svm.coefficients(), 0, -kInfinity, kInfinity, 0, Status::interrupted};
  }
}

}  // namespace smkl
