// Pieces that the methods share.
#pragma once

#include "machines/certificate.hpp"
#include "machines/kernel_products.hpp"
#include "machines/svm.hpp"
#include "runtime/checks.hpp"
#include "smkl/methods.hpp"

namespace smkl::detail {

using Listener = std::function<void(const Progress&)>;

inline void report(std::vector<Progress>& history, const Listener& listener,
                   const Progress& progress) {
  history.push_back(progress);
  if (listener) listener(progress);
}

// Runs body(view, context), where the view is stored if `passes` over it make that worthwhile. An
// interrupt gives an empty result.
template <class Body>
auto run_method(const KernelSet& kernels, const std::vector<Task>& tasks, double passes,
                const Runtime& runtime, const Body& body) {
  require(!tasks.empty(), "there are no tasks");
  Context context(runtime);
  using Result = decltype(body(KernelView::of(kernels), context));
  try {
    return body(KernelView::of(kernels).stored_if_worthwhile(passes, access_of(tasks), context),
                context);
  } catch (const Interrupted&) {
    return Result();
  }
}

inline void require_classification(const std::vector<Task>& tasks, const KernelSet& kernels) {
  for (const Task& task : tasks) {
    require(task.loss == Loss::hinge, "this method only classifies, by the hinge loss");
    checked_samples(task, kernels.n_samples());
    class_weights(task);
  }
}

}  // namespace smkl::detail
