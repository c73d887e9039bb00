// Methods that choose the weights in one go, and then fit an SVM.
#include "linalg/quadratic_program.hpp"
#include "methods/common.hpp"

namespace smkl {
namespace {

using namespace detail;

// Fits the SVM on the weights that choose(view, context) gives, cut at 0 and scaled to sum to 1.
template <class Choose>
MklResult fit_baseline(const KernelSet& kernels, const std::vector<Task>& tasks,
                       const BaselineOptions& options, const Runtime& runtime,
                       const Choose& choose) {
  require_positive(options.C, "C");
  require_positive(options.tol, "tol");
  return run_method(kernels, tasks, 0, runtime, [&](const KernelView& view, Context& context) {
    Oracle oracle(tasks, {view, options.C, Motion::jumps, context});
    Vector weights = choose(view, context);
    for (double& weight : weights) weight = weight > 0 ? weight : 0;
    if (sum(weights) == 0) weights.assign(weights.size(), 1.0);
    scale(weights, 1 / sum(weights));
    const Evaluation svm = oracle.evaluate(weights, {.relative_gap = options.tol});
    MklResult result = result_of(svm, oracle);
    set_bound(result, svm.dual);
    // The gap is only that of the final SVM, so it never makes the weights "optimal".
    screen(result, result.gap > 2 * options.tol ? Status::stalled : svm.status, view, context);
    result.iterations = result.solves = 1;
    result.history = {{1, 1, result.objective, result.objective, result.lower_bound}};
    return result;
  });
}

// Up to its scale, gamma is the hard-margin SVM's alpha for the kernel (1 - lambda) K + lambda I.
Vector easy_weights(const KernelView& view, const Task& task, double lambda, Context& context) {
  const Vector weights = weights_of(task);
  Vector ridge(weights.size());
  double lightest = kInfinity;
  for (const Index i : nonzeros(weights)) {
    ridge[i] = lambda / weights[i];
    lightest = std::min(lightest, weights[i]);
  }
  // The ridge keeps sum(alpha) below sum(weights) / lambda, so this box never binds.
  Svm svm(view, task, 2 * sum(weights) / (lambda * lightest), context);
  svm.set_ridge(ridge);
  svm.solve(view.terms(Vector(view.n_kernels(), 1 - lambda)),
            {.tol = 1e-6, .max_steps = Svm::patience(svm.size())});
  Vector gamma = svm.coefficients();
  scale(gamma, 2 / svm.loss().linear_value(gamma));
  return view.quadratic_forms(svm.ids(), gamma, context);
}

// Adds the inner products of the centred kernels with each other, and with yy'.
void add_alignments(const KernelView& view, const Task& task, Vector& between, Vector& with_targets,
                    Context& context) {
  const Index q = view.n_kernels();
  Columns columns(checked_ids(task, view));
  const Index n = columns.size();
  const Vector shares = shares_of(task.weights, n);
  const double mean_target = dot(shares, task.targets);
  Vector roots(n);
  Vector targets(n);
  for (Index i = 0; i < n; ++i) {
    roots[i] = std::sqrt(shares[i]);
    targets[i] = roots[i] * (task.targets[i] - mean_target);
  }
  KernelProducts means(view, n);
  means.add(columns, range(n), shares, context);
  Vector overall(q);
  for (Index j = 0; j < q; ++j) overall[j] = dot(means[j], shares);

  // Each row is read from the diagonal on, where it stands for its mirror image too.
  KernelProducts rows(view, n);
  std::vector<const double*> tails(q);
  Vector products(q);
  for (Index i = 0; i < n; ++i) {
    context.poll();
    rows.clear();
    rows.add(columns, Indices{i}, Vector{1.0}, context);
    for (Index j = 0; j < q; ++j) {
      double* row = rows.row(j);
      const double* mean = means[j].data();
      const double own = overall[j] - mean[i];
      for (Index c = i; c < n; ++c) row[c] = roots[c] * (row[c] - mean[c] + own);
      with_targets[j] +=
          roots[i] * targets[i] * (2 * dot(row + i, &targets[i], n - i) - row[i] * targets[i]);
      row[i] *= std::sqrt(0.5);
      tails[j] = row + i;
      simd::ops().f64.dot(tails.data(), j + 1, tails[j], n - i, products.data());
      for (Index k = 0; k <= j; ++k)
        between[k * q + j] = between[j * q + k] += 2 * shares[i] * products[k];
    }
  }
}

Vector alignment_weights(const KernelView& view, const std::vector<Task>& tasks, Context& context) {
  const Index q = view.n_kernels();
  require_memory(3 * square(real(q)), "Aligning this many kernels", "Use fewer kernels.");
  Vector between(q * q);
  Vector with_targets(q);
  for (const Task& task : tasks) add_alignments(view, task, between, with_targets, context);
  for (Index j = 0; j < q; ++j) {
    // All that is left of a constant kernel after centring is rounding.
    const double size = largest(view.diagonal(j, view.ids));
    with_targets[j] = between[j * q + j] > square(1e-12 * size) ? -with_targets[j] : 1;
  }
  return minimize_quadratic(between, with_targets, Vector(q), Total::free);
}

}  // namespace

MklResult fit_average(const KernelSet& kernels, const std::vector<Task>& tasks,
                      const BaselineOptions& options, const Runtime& runtime) {
  return fit_baseline(kernels, tasks, options, runtime, [](const KernelView& view, Context&) {
    return Vector(view.n_kernels(), 1.0);
  });
}

MklResult fit_easy_mkl(const KernelSet& kernels, const std::vector<Task>& tasks, double lambda,
                       const BaselineOptions& options, const Runtime& runtime) {
  require(lambda > 0 && lambda <= 1, "lambda must lie in (0, 1], not ", lambda);
  require_classification(tasks, kernels);
  return fit_baseline(kernels, tasks, options, runtime,
                      [&](const KernelView& view, Context& context) {
                        Vector weights(view.n_kernels());
                        for (const Task& task : tasks)
                          add_scaled(1, easy_weights(view, task, lambda, context), weights);
                        return weights;
                      });
}

MklResult fit_alignment(const KernelSet& kernels, const std::vector<Task>& tasks,
                        const BaselineOptions& options, const Runtime& runtime) {
  return fit_baseline(kernels, tasks, options, runtime,
                      [&](const KernelView& view, Context& context) {
                        return alignment_weights(view, tasks, context);
                      });
}

}  // namespace smkl
