#include "relaxation/on_factors.hpp"

#include "relaxation/penalty.hpp"

namespace smkl::detail {
namespace {

// The first width of the smoothing, from the solution of another node.
constexpr double kWarmWidth = 1.5;
// The share of a warm start's weight that is spread evenly, as the kernels' parts will change.
constexpr double kEvenShare = 0.1;
// A node that can branch is not worth more steps than this, nor is a ranking of many kernels.
constexpr Index kStepsBeforeBranching = 20;
constexpr Index kStepsForRanking = 8;
constexpr Index kMaxSteps = 80;

class SparsePenalty final : public WeightCost {
 public:
  SparsePenalty(double lambda, Restriction restriction)
      : lambda_(lambda), restriction_(std::move(restriction)) {}
  double value(Values beta) const override { return at(beta).value(); }
  Vector gradient(Values beta) const override { return at(beta).gradient(); }
  Vector minimizer(Values hessian, Values linear, Vector start) const override {
    return minimize_penalized(hessian, linear, std::move(start), lambda_, restriction_,
                              restriction_.allowed());
  }

 private:
  Penalty at(Values beta) const { return {lambda_, restriction_, restriction_.allowed(), beta}; }

  double lambda_;
  Restriction restriction_;
};

NewtonState start_on(const Indices& kernels, const Point* from, std::span<const PosedTask> tasks) {
  const Vector even(kernels.size(), 1 / real(std::ssize(kernels)));
  const Vector known = from != nullptr ? from->weights_on(kernels) : even;
  NewtonState start{sum(known) > 0 ? blend(normalized(known), even, kEvenShare) : even, {}};
  for (Index t = 0; t < std::ssize(tasks); ++t) {
    if (from == nullptr || from->state.machines.empty()) {
      start.machines.push_back({{}, tasks[t].loss->constant, {}});
      continue;
    }
    const MachineState& old = from->state.machines[t];
    MachineState& machine =
        start.machines.emplace_back(MachineState{{}, old.intercept, old.coefficients});
    for (const Index j : old.w.empty() ? Indices() : kernels) {
      const Index place = place_in(from->kernels, j);
      machine.w.push_back(place < 0 ? Vector() : old.w[place]);
    }
  }
  return start;
}

}  // namespace

NodeResult solve_on_factors(const Problem& problem, const Node& node, const Indices& kernels,
                            const Factors& factors, std::span<const PosedTask> tasks, Goal goal,
                            Context& context) {
  const double lambda = problem.options.lambda;
  const bool whole = kernels == node.restriction.allowed();
  const Restriction relaxed = node.restriction.among(kernels);
  const SparsePenalty penalty(lambda, relaxed);
  const NewtonState start = start_on(kernels, node.start.get(), tasks);
  Newton newton(tasks, factors, start, &penalty,
                start.machines[0].w.empty() ? Newton::kColdWidth : kWarmWidth, context);
  const bool may_branch = node.aim == Aim::decision && !node.restriction.is_leaf();
  const bool is_rough = node.aim == Aim::ranking && !node.restriction.is_leaf();
  const Index most_steps = may_branch ? kStepsBeforeBranching
                           : is_rough ? kStepsForRanking
                                      : kMaxSteps;
  NodeResult result{.bound = node.bound, .solves = 1};
  double bound = -kInfinity;
  NewtonState best;
  for (Index step = 0;; ++step) {
    auto [cut, allowance] = newton.cut();
    const double inner_gap = newton.primal() - cut.at(newton.beta());
    PartialCut latest{cut.s, whole ? kernels : relaxed.allowed(), std::move(cut.d)};
    const double own = shrunken_bound(latest, lambda, whole ? node.restriction : relaxed).first;
    if (own > bound || step == 0) {
      bound = own;
      result.cut = {latest.s, kernels, std::move(latest.d)};
      result.coefficients = std::move(cut.coefficients);
    }
    if (const double value = newton.primal() + penalty.value(newton.beta()); value < result.value) {
      result.value = value;
      if (node.gives_model()) best = newton.state(false);
    }
    const double enough =
        std::min(goal.cutoff, result.value - goal.gap * std::abs(result.value) / 2 - allowance);
    // A new model is stated by its coefficients, which under a smooth loss a few more steps
    // perfect.
    const bool is_unfinished = node.gives_model() && tasks[0].loss->box() == nullptr &&
                               result.value < goal.cutoff &&
                               inner_gap > kShareOfWantedGap * goal.gap * result.value + allowance;
    if ((bound >= enough && !is_unfinished) || (may_branch && result.value < goal.cutoff) ||
        step >= most_steps || (step > 1 && context.out_of_time()) ||
        !newton.advance(enough - penalty.value(newton.beta())))
      break;
  }
  if (whole) result.bound = std::max(result.bound, bound);
  result.point = std::make_shared<Point>(Point{kernels, newton.state(), {}, std::move(best)});
  result.cycles = newton.cycles();
  return result;
}

Evaluation model_on_factors(const Problem& problem, const NodeResult& leaf,
                            std::span<const PosedTask> tasks) {
  const Factors factors = problem.factors->get_fine(leaf.point->kernels, problem.context);
  const auto& [beta, machines] = leaf.point->best;
  const Indices kept = where(std::ssize(beta), [&](Index a) { return beta[a] > kFadedWeight; });
  Evaluation model{scatter(normalized(gather(beta, kept)), gather(leaf.point->kernels, kept),
                           problem.n_kernels()),
                   std::make_shared<Cut>(Cut{leaf.cut.s, {}, leaf.coefficients}),
                   {}};
  model.dual = model.primal = leaf.value - problem.ridge(model.weights);
  model.is_final = true;
  for (Index t = 0; t < std::ssize(tasks); ++t) {
    double intercept = machines[t].intercept + tasks[t].loss->offset;
    for (const Index a : kept) intercept -= dot(factors[a]->mean(), machines[t].w[a]);
    model.intercepts.push_back({intercept});
    model.on_factors.push_back(gather(machines[t].w, kept));
  }
  return model;
}

}  // namespace smkl::detail
