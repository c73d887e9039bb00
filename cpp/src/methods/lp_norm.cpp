// Lp-norm MKL (Kloft, Brefeld, Sonnenburg and Zien): SVM solves alternate with the closed-form
// update weights_j ~ |w_j|^(2 / (p + 1)). Any cut gives the bound s - |d|_(p / (p - 1)) / 2.
#include "methods/common.hpp"

namespace smkl {
namespace {

using namespace detail;

// The p-norm of the positive entries, without overflow.
double positive_norm(Values x, double p) {
  const double peak = largest(x);
  if (peak <= 0 || p == kInfinity) return std::max(peak, 0.0);
  double total = 0;
  for (const double value : x) total += std::pow(std::max(value, 0.0) / peak, p);
  return peak * std::pow(total, 1 / p);
}

MklResult iterate(const KernelView& view, const std::vector<Task>& tasks, const LpOptions& options,
                  double aim, Context& context) {
  const double p = options.p;
  Oracle oracle(tasks, {view, options.C, Motion::small_steps, context});
  Vector weights(view.n_kernels(), 1.0);
  Evaluation best;
  double bound = -kInfinity;
  std::vector<Progress> history;
  Status status = Status::max_iter;
  for (double gap = 1; std::ssize(history) < options.max_iter && gap > aim;) {
    scale(weights, 1 / positive_norm(weights, p));
    const Evaluation latest =
        oracle.evaluate(weights, {.tol = 0.1, .relative_gap = std::max(aim / 3, gap / 50)});
    const Vector& d = latest.cut->d;
    bound = std::max(bound, latest.cut->s - (1 + real(4 * view.n_kernels() + 32) * kRoundoff) *
                                                positive_norm(d, 1 / (1 - 1 / p)) / 2);
    if (latest.primal < best.primal) best = latest;
    gap = std::min(1.0, (best.primal - bound) / std::abs(best.primal));
    report(history, options.on_progress,
           {oracle.solves(), oracle.solves(), latest.primal, best.primal, bound});
    for (Index j = 0; j < view.n_kernels(); ++j) {
      // The floor lets a kernel come back.
      weights[j] = std::pow(square(std::max(weights[j], 1e-9)) * std::max(d[j], 0.0), 1 / (p + 1));
    }
    if (latest.status != Status::converged ||
        latest.rounding > std::max(aim, gap / 2) * latest.primal || sum(weights) == 0) {
      status = Status::stalled;
      break;
    }
  }
  MklResult result = result_of(best, oracle);
  set_bound(result, bound);
  DefinitenessCheck check(view, context);
  certify(result, best, options.tol, status, oracle, check);
  result.iterations = result.solves = oracle.solves();
  result.history = history;
  return result;
}

}  // namespace

MklResult fit_lp_norm(const KernelSet& kernels, const std::vector<Task>& tasks,
                      const LpOptions& options, const Runtime& runtime) {
  require_positive(options.C, "C");
  require(options.p >= 1, "p must be at least 1, not ", options.p);
  require_positive(options.tol, "tol");
  require_at_least(options.max_iter, 1, "max_iter");
  if (options.p == 1) {
    // The update crawls at p = 1, which is sparse MKL without a penalty or a limit.
    return fit(kernels, tasks,
               {.C = options.C,
                .lambda = 0,
                .max_kernels = kUnlimited,
                .tol = options.tol,
                .on_progress = options.on_progress},
               runtime);
  }
  return run_method(kernels, tasks, 10, runtime, [&](const KernelView& view, Context& context) {
    return leaving_room_for_defect(
        options.tol, [&](double aim) { return iterate(view, tasks, options, aim, context); });
  });
}

}  // namespace smkl
