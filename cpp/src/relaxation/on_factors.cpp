#include "relaxation/on_factors.hpp"

#include "relaxation/penalty.hpp"

namespace smkl::detail {
namespace {

// The first width of the rounding. A wider one converges from further away, but bounds worse.
constexpr double kColdWidth = 3;
constexpr double kWarmWidth = 1.5;
// The share of a warm start's weight that is spread evenly, as the kernels' parts will change.
constexpr double kEvenShare = 0.1;
// A node that can branch is not worth more steps than this. The others get more.
constexpr Index kStepsBeforeBranching = Index(20);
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
  NewtonState start{sum(known) > 0 ? blend(normalized(known), even, kEvenShare) : even, {}};
  for (Index t = 0; t < std::ssize(tasks); ++t) {
    if (from == nullptr) {
      start.machines.push_back({{}, tasks[t].loss.constant, tasks[t].even_coefficients()});
      continue;
    }
    const MachineState& old = from->state.machines[t];
    MachineState& machine =
        start.machines.emplace_back(MachineState{{}, old.intercept, old.coefficients});
    for (const Index j : old.weights.empty() ? Indices() : kernels) {
      const auto place = std::lower_bound(from->kernels.begin(), from->kernels.end(), j);
      machine.weights.push_back(
          contains(from->kernels, j) ? old.weights[place - from->kernels.begin()] : Vector());
    }
  }
  return start;
}

}  // namespace

Vector Point::weights_on(IndexSpan others) const {
  Vector weights;
  for (const Index j : others) {
    const auto place = std::lower_bound(kernels.begin(), kernels.end(), j);
    weights.push_back(place != kernels.end() && *place == j ? state.beta[place - kernels.begin()]
                                                            : 0);
  }
  return weights;
}

std::pair<double, double> shrunken_bound(const PartialCut& cut, double lambda,
                                         const Restriction& restriction) {
  Vector d = scatter(cut.d, cut.kernels, cut.kernels.back() + 1);
  const Response whole = best_response(cut.s, d, lambda, restriction);
  const double curvature = dot(whole.weights, d);
  if (!(cut.s > 0 && curvature > cut.s)) return {whole.value, 1};
  const double factor = cut.s / curvature;
  scale(d, square(factor));
  return std::max<std::pair<double, double>>(
      {whole.value, 1}, {best_response(factor * cut.s, d, lambda, restriction).value, factor});
}

void solve_on_factors(Job& job, const Indices& kernels, const Factors& factors,
                      std::span<const FactoredTask> tasks, Goal goal, Context& context) {
  const bool whole = kernels == job.restriction.allowed();
  const Restriction relaxed = job.restriction.among(kernels);
  const SparsePenalty penalty(goal.lambda, relaxed);
  const bool warm = job.start && !job.start->state.machines[0].weights.empty();
  Newton newton(tasks, factors, start_on(kernels, job.start.get(), tasks), &penalty,
                warm ? kWarmWidth : kColdWidth, context);
  const bool may_branch = job.aim == Aim::decision && !job.restriction.is_leaf();
  double bound = -kInfinity;
  job.value = kInfinity;
  for (Index step = 0;; ++step) {
    auto [cut, allowance] = newton.cut();
    PartialCut latest{cut.s, whole ? kernels : relaxed.allowed(), std::move(cut.d)};
    const double own = shrunken_bound(latest, goal.lambda, whole ? job.restriction : relaxed).first;
    if (own > bound || step == 0) {
      bound = own;
      job.cut = {latest.s, kernels, std::move(latest.d)};
      job.coefficients = std::move(cut.coefficients);
    }
    job.value = std::min(job.value, newton.primal() + penalty.value(newton.beta()));
    const double enough =
        std::min(goal.cutoff, job.value - goal.tol * std::abs(job.value) / 2 - allowance);
    if (bound >= enough ||
        (may_branch && (job.value < goal.cutoff || step >= kStepsBeforeBranching)))
      break;
    if (step >= kMaxSteps || (step > 1 && context.out_of_time()) ||
        !newton.advance(enough - penalty.value(newton.beta())))
      break;
  }
  if (whole) job.bound = std::max(job.bound, bound);
  job.point = std::make_shared<Point>(Point{kernels, newton.state()});
  job.cycles += newton.cycles();
  ++job.solves;
}

}  // namespace smkl::detail
