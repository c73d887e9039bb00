// The entry point for one SVM on a fixed kernel.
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
      indefinite =
          indefinite || view.source->facts(term.kernel).definiteness == Definiteness::indefinite;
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
