#include "relaxation/on_factors.hpp"

#include "relaxation/penalty.hpp"

namespace smkl::detail {
namespace {

// The first width of the rounding. A wider one converges from further away, but bounds worse.
constexpr double kColdWidth = 3;
constexpr double kWarmWidth = 1.5;
constexpr double kCloseWidth = 0.5;
// The share of a warm start's weight that is spread evenly, as the kernels' parts will change.
constexpr double kEvenShare = 0.1;
constexpr double kCloseEvenShare = 0.01;
// A node that can branch is not worth more steps than this. The others get more.
constexpr Index kStepsBeforeBranching = 20;
constexpr Index kStepsForGlance = 8;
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

NewtonState start_on(const Indices& kernels, const Point* from,
                     std::span<const FactoredTask> tasks) {
  const Vector even(kernels.size(), 1 / real(std::ssize(kernels)));
  const Vector known = from != nullptr ? from->weights_on(kernels) : even;
  NewtonState start{sum(known) > 0
                        ? blend(normalized(known), even,
                                from != nullptr && from->is_close ? kCloseEvenShare : kEvenShare)
                        : even,
                    {}};
  for (Index t = 0; t < std::ssize(tasks); ++t) {
    if (from == nullptr) {
      start.machines.push_back({{}, tasks[t].loss.constant, tasks[t].loss.even_coefficients()});
      continue;
    }
    const MachineState& old = from->state.machines[t];
    MachineState& machine =
        start.machines.emplace_back(MachineState{{}, old.intercept, old.coefficients});
    for (const Index j : old.weights.empty() ? Indices() : kernels) {
      const Index place = place_in(from->kernels, j);
      machine.weights.push_back(place < 0 ? Vector() : old.weights[place]);
    }
  }
  return start;
}

}  // namespace

void solve_on_factors(Job& job, const Indices& kernels, const Factors& factors,
                      std::span<const FactoredTask> tasks, Goal goal, Context& context) {
  const bool whole = kernels == job.restriction.allowed();
  const Restriction relaxed = job.restriction.among(kernels);
  const SparsePenalty penalty(goal.lambda, relaxed);
  const bool warm = job.start && !job.start->state.machines[0].weights.empty();
  Newton newton(tasks, factors, start_on(kernels, job.start.get(), tasks), &penalty,
                !warm                 ? kColdWidth
                : job.start->is_close ? kCloseWidth
                                      : kWarmWidth,
                context);
  const bool may_branch = job.aim == Aim::decision && !job.restriction.is_leaf();
  const Index most_steps = job.is_scout && !job.restriction.is_leaf() ? kStepsForGlance : kMaxSteps;
  double bound = -kInfinity;
  job.value = kInfinity;
  NewtonState best;
  for (Index step = 0;; ++step) {
    auto [cut, allowance] = newton.cut();
    PartialCut latest{cut.s, whole ? kernels : relaxed.allowed(), std::move(cut.d)};
    const double own = shrunken_bound(latest, goal.lambda, whole ? job.restriction : relaxed).first;
    if (own > bound || step == 0) {
      bound = own;
      job.cut = {latest.s, kernels, std::move(latest.d)};
      job.coefficients = std::move(cut.coefficients);
    }
    if (const double value = newton.primal() + penalty.value(newton.beta()); value < job.value) {
      job.value = value;
      if (job.restriction.is_leaf() && !job.is_scout) best = newton.state(false);
    }
    const double enough =
        std::min(goal.cutoff, job.value - goal.tol * std::abs(job.value) / 2 - allowance);
    if (bound >= enough ||
        (may_branch && (job.value < goal.cutoff || step >= kStepsBeforeBranching)))
      break;
    if (step >= most_steps || (step > 1 && context.out_of_time()) ||
        !newton.advance(enough - penalty.value(newton.beta())))
      break;
  }
  if (whole) job.bound = std::max(job.bound, bound);
  job.point = std::make_shared<Point>(Point{kernels, newton.state(), {}, std::move(best)});
  job.cycles += newton.cycles();
  ++job.solves;
}

Evaluation model_on_factors(const Job& job, const Factors& factors,
                            std::span<const FactoredTask> tasks, Index n_kernels, double lambda) {
  const auto& [beta, machines] = job.point->best;
  const Indices kept = where(std::ssize(beta), [&](Index a) { return beta[a] > kFadedWeight; });
  Evaluation model{
      scatter(normalized(gather(beta, kept)), gather(job.point->kernels, kept), n_kernels),
      std::make_shared<Cut>(Cut{job.cut.s, {}, job.coefficients}),
      {}};
  model.dual = model.primal = job.value - lambda * dot(model.weights, model.weights);
  model.is_final = true;
  for (Index t = 0; t < std::ssize(tasks); ++t) {
    double intercept = machines[t].intercept + tasks[t].loss.offset;
    for (const Index a : kept) intercept -= dot(factors[a]->table().mean(), machines[t].weights[a]);
    model.intercepts.push_back({intercept});
    model.on_factors.push_back(gather(machines[t].weights, kept));
  }
  return model;
}

}  // namespace smkl::detail
