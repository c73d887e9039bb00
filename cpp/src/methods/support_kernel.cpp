// The outer loop of the support kernel machine: halve the smoothing until the gap closes.
// Unlike the paper, d_j stays fixed while the smoothing falls, so every stage aims at one target.
#include "linalg/quadratic_program.hpp"
#include "methods/smoothed_dual.hpp"

namespace smkl {
namespace {

using namespace detail;

constexpr int kMaxHalvings = 14;

// The paper's section 3.4. For each kernel, lightest first, the others try to reproduce the model's
// outputs without it; where the paper asks a linear program, the duality gap decides here.
Evaluation sparsify(Evaluation best, double ceiling, const SmoothedDual& dual, Oracle& oracle,
                    const Accuracy& accuracy) {
  Indices order = top(best.weights, nonzeros(best.weights), std::ssize(best.weights));
  std::reverse(order.begin(), order.end());
  for (const Index dropped : order) {
    Indices kept = nonzeros(best.weights);
    if (std::erase(kept, dropped) == 0 || kept.empty()) continue;
    const Index size = std::ssize(kept);
    Indices all = kept;
    all.push_back(dropped);
    const Vector whole = dual.output_gram(all);
    Vector linear;
    for (Index a = 0; a < size; ++a)
      linear.push_back(-dot(gather(best.weights, all), Values(whole).subspan(a * (size + 1))));
    const Vector matched = minimize_quadratic(dual.output_gram(kept), linear,
                                              Vector(size, 1 / real(size)), Total::fixed);
    Evaluation trial = oracle.evaluate(scatter(matched, kept, std::ssize(best.weights)), accuracy);
    if (trial.primal <= ceiling) best = std::move(trial);
  }
  return best;
}

MklResult solve(const KernelView& view, const std::vector<Task>& tasks,
                const SupportKernelOptions& options, double aim, Context& context) {
  Oracle oracle(tasks, {view, options.C, Motion::jumps, context});
  SmoothedDual dual(view, tasks, options.C, context);
  const Accuracy accuracy{.relative_gap = aim / 10};
  Evaluation best;
  double bound = -kInfinity;
  std::vector<Progress> history;
  Index steps_left = options.max_iter;
  for (int halving = 0; halving <= kMaxHalvings; ++halving) {
    const double smoothing = std::ldexp(1.0, -halving);
    const bool solved =
        dual.minimize(smoothing, std::max(aim / 2, 0.1 * square(smoothing)), steps_left);
    const CutPointer cut = oracle.cut_of(dual.coefficients());
    bound = std::max(bound, cut->s - largest(cut->d) / 2);
    const Evaluation latest = oracle.evaluate(dual.kernel_weights(), accuracy);
    bound = std::max(bound, latest.cut->s - largest(latest.cut->d) / 2);
    if (latest.primal < best.primal) best = latest;
    report(history, options.on_progress,
           {options.max_iter - steps_left, oracle.solves(), latest.primal, best.primal, bound});
    if (!solved || best.primal - bound <= aim * best.primal) break;
    dual.extrapolate();
  }
  if (options.prune)
    best = sparsify(best, std::max(best.primal, bound * (1 + aim)), dual, oracle, accuracy);
  MklResult result = result_of(best, oracle);
  set_bound(result, bound);
  DefinitenessCheck check(view, context);
  certify(result, best, options.tol, steps_left > 0 ? Status::stalled : Status::max_iter, oracle,
          check);
  result.iterations = options.max_iter - steps_left;
  result.solves = oracle.solves();
  result.history = history;
  return result;
}

}  // namespace

MklResult fit_support_kernel_machine(const KernelSet& kernels, const std::vector<Task>& tasks,
                                     const SupportKernelOptions& options, const Runtime& runtime) {
  require_positive(options.C, "C");
  require_positive(options.tol, "tol");
  require_at_least(options.max_iter, 1, "max_iter");
  require_classification(tasks, kernels);
  // Dividing K_j by d_j^2 turns the problem into the one with every d_j = 1.
  Vector factors =
      options.kernel_costs.empty() ? Vector(kernels.n_kernels(), 1.0) : options.kernel_costs;
  require_finite(factors, kernels.n_kernels(), "kernel_costs");
  for (double& factor : factors) {
    require_positive(factor, "each of kernel_costs");
    factor = 1 / square(factor);
  }
  MklResult result = run_method(
      kernels.scaled(factors), tasks, 30, runtime, [&](const KernelView& view, Context& context) {
        return leaving_room_for_defect(
            options.tol, [&](double aim) { return solve(view, tasks, options, aim, context); });
      });
  for (Index j = 0; j < std::ssize(result.weights); ++j) result.weights[j] *= factors[j];
  return result;
}

}  // namespace smkl
