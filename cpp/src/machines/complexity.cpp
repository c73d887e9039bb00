#include "machines/complexity.hpp"

#include "machines/inner_problem.hpp"
#include "machines/primal_machine.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {

Complexity complexity_of(const KernelView& view, const std::vector<Task>& tasks, double C,
                         const MklResult& model, Context& context) {
  const Indices kernels = nonzeros(model.weights);
  const Vector beta = gather(model.weights, kernels);
  const Factors factors =
      FactorSet(view, kernels, {0, false}, plan_for_factors(view.n_samples()), context)
          .get(kernels, context);
  require(!factors.empty() && model.machines.size() == tasks.size(), "the model is not on factors");
  const std::vector<PosedTask> all = posed(tasks, view.n_samples(), C);
  std::vector<MachineState> states;
  for (Index t = 0; t < std::ssize(tasks); ++t) {
    states.push_back(state_of(model.machines[t], factors, beta, context));
    states[t].intercept -= all[t].loss->offset;
  }
  Complexity found;
  for (const JointLoss& loss : JointLoss::of(all)) {
    PrimalMachine machine(loss, factors, loss.own(states), 0, context);
    machine.respond();
    machine.linearize(beta, 0, Fidelity::all_rows);
    found.loss += machine.loss() / C;
    found.degrees_of_freedom +=
        std::isfinite(machine.minimize_model(beta)) ? machine.degrees_of_freedom(beta) : kInfinity;
    std::vector<MachineState> fitted;
    machine.add_states(fitted, true);
    for (Index t = 0; t < loss.size(); ++t) {
      const Vector& v = fitted[t].coefficients;
      const Vector bends = loss[t].curvatures({}, v, context);
      for (const Index i : nonzeros(bends)) found.pearson += square(v[i]) / bends[i] / C;
    }
  }
  return found;
}

}  // namespace smkl::detail
