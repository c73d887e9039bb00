// MKL with the 0/1 loss (Zhu and Shi):
//   minimise w'K(d)w / 2 + C #{u_i > 0},  u = 1 - Y(K(d)w + b),  d on the simplex.
#include "methods/admm.hpp"
#include "methods/ramp_descent.hpp"

namespace smkl {

using namespace detail;

ZeroOneResult fit_zero_one(const KernelSet& kernels, const std::vector<Task>& tasks,
                           const ZeroOneOptions& options, const Runtime& runtime) {
  require_positive(options.C, "C");
  require_positive(options.rho1, "rho1");
  require_positive(options.rho2, "rho2");
  require_positive(options.tol, "tol");
  require_at_least(options.max_iter, 1, "max_iter");
  require_classification(tasks, kernels);
  if (options.admm)
    require_memory(total_entries(tasks), "The ADMM, which factorises a full kernel matrix,",
                   "Use fewer samples, or the default method.");
  return run_method(kernels, tasks, 100, runtime, [&](const KernelView& view, Context& context) {
    // The objective is unbounded below along an indefinite kernel, so those sit out if they can.
    const Indices usable = view.usable(range(view.n_kernels()));
    ZeroOneResult result =
        (options.admm ? solve_by_admm : descend_ramps)(view.only(usable), tasks, options, context);
    result.model.weights = scatter(result.model.weights, usable, view.n_kernels());
    screen(result.model, result.model.status, view, context);
    return result;
  });
}

}  // namespace smkl
