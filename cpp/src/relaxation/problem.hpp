// One sparse MKL problem: the data, the plan, and the options of one point of a path.
#pragma once

#include "machines/oracle.hpp"
#include "relaxation/grouping.hpp"

namespace smkl::detail {

struct Problem {
  // The solvers aim for a relative gap of `aim`, and the result is judged by `options.tol`.
  Problem(const std::vector<Task>& all_tasks, const Setting& setting, FactorSet* all_factors,
          MklOptions point, double gap)
      : view(setting.view),
        tasks(all_tasks),
        plan(setting.plan),
        context(setting.context),
        factors(all_factors),
        options(std::move(point)),
        aim(gap),
        grouping(view.n_kernels(), options) {}

  Index n_kernels() const { return view.n_kernels(); }
  // The supports of kernels that the limits allow, or more.
  const Restriction& root() const { return grouping.kernel_root(); }
  double ridge(Values weights) const { return options.lambda * dot(weights, weights); }
  double least_ridge() const {
    return options.lambda / real(std::ssize(root().certain()) + root().slots());
  }
  double objective_of(const Evaluation& model) const { return model.primal + ridge(model.weights); }
  // A node whose bound reaches this cannot beat the objective by more than the aim. The last
  // thousandth leaves room for the rounding of the gap.
  double cutoff_for(double objective) const {
    return objective < kInfinity ? objective - 0.999 * aim * std::abs(objective) : kInfinity;
  }

  bool on_landmarks() const { return factors != nullptr && factors->on_landmarks(); }
  // The solvers' bounds are then for the truncated kernels, and so prove nothing.
  bool is_truncated() const { return factors != nullptr && factors->is_truncated(); }

  const KernelView& view;
  const std::vector<Task>& tasks;
  const Plan& plan;
  Context& context;
  FactorSet* const factors;  // Null if there are none.
  const MklOptions options;
  const double aim;
  const Grouping grouping;
};

}  // namespace smkl::detail
