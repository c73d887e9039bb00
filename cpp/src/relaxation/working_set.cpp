#include "relaxation/working_set.hpp"

#include <utility>

namespace smkl::detail {
namespace {

constexpr Index kFirstWorkingSet = 24;
constexpr Index kPricingRounds = 6;
constexpr double kActiveWeight = 1e-3;
constexpr double kWorkingSetTol = 5e-3;
// Solutions are averaged, with this share for the latest, until the bound nears their value.
constexpr double kShareOfLatest = 0.4;
constexpr double kNearlyComplete = 0.6;

// The kernels with weight, and then those with the largest d_j.
Indices choose(const Restriction& restriction, const PartialCut& prices, const Point* last,
               const FactorSet& factors, bool hurried) {
  const Indices& allowed = restriction.allowed();
  Vector priority = scatter(prices.d, allowed, allowed.back() + 1);
  const Vector weights = last != nullptr ? last->weights_on(allowed) : Vector();
  const Indices active =
      where(std::ssize(weights), [&](Index a) { return weights[a] >= kActiveWeight; });
  for (const Index a : active) priority[allowed[a]] = 1e200 * weights[a];
  for (const Index j : restriction.certain()) priority[j] = kInfinity;
  const bool whole = restriction.is_leaf() || std::ssize(allowed) <= kLargestWorkingSet;
  const Index count = std::min(kFirstWorkingSet + std::ssize(active), kLargestWorkingSet) +
                      std::ssize(restriction.certain());
  const Indices usable = filtered(
      allowed, [&](Index j) { return factors.has(j) && (!hurried || factors.is_kept(j)); });
  return sorted(top(priority, usable, whole ? kUnlimited : count));
}

}  // namespace

void solve_on_working_sets(Job& job, Goal goal, const FactorSet& factors,
                           std::span<const FactoredTask> tasks, const Pricer& pricer,
                           Context& context) {
  const Indices& allowed = job.restriction.allowed();
  std::vector<Vector> coefficients;
  for (Index t = 0; t < std::ssize(tasks); ++t)
    coefficients.push_back(job.start && !job.start->state.machines[t].coefficients.empty()
                               ? job.start->state.machines[t].coefficients
                               : tasks[t].loss.even_coefficients());
  Job part{job.restriction, job.start, job.bound, job.aim, job.is_scout};
  Indices kernels;
  double best = -kInfinity;
  for (Index round = 0;; ++round) {
    const PartialCut cut = pricer.price(coefficients, allowed, context).cut;
    job.cycles += pricer.cycles(allowed);
    const double bound = shrunken_bound(cut, goal.lambda, job.restriction).first;
    if (bound > best || round == 0)
      std::tie(best, job.cut, job.coefficients) = std::tuple(bound, cut, coefficients);
    job.bound = std::max(job.bound, best);
    const bool decided = best >= std::min(goal.cutoff, part.value * (1 - goal.tol)) ||
                         (job.aim == Aim::decision && part.value < goal.cutoff);
    if (round > 0 &&
        (decided || round > (job.is_scout ? 0 : kPricingRounds) || context.out_of_time()))
      break;

    const Indices previous = std::exchange(
        kernels, choose(job.restriction, cut, part.start.get(), factors, context.out_of_time()));
    const Factors chosen = kernels == previous ? Factors() : factors.get(kernels, context);
    if (chosen.empty()) break;
    const bool whole = kernels == allowed;
    solve_on_factors(
        part, kernels, chosen, tasks,
        {goal.lambda, goal.cutoff, whole ? goal.tol : std::max(goal.tol, kWorkingSetTol)}, context);
    part.start = part.point;
    // The mean of several solutions has smaller d_j outside their working sets than any one.
    const double share = std::ssize(allowed) <= kLargestWorkingSet || whole || round == 0 ||
                                 best > kNearlyComplete * part.value
                             ? 1
                             : kShareOfLatest;
    for (Index t = 0; t < std::ssize(tasks); ++t)
      coefficients[t] = blend(coefficients[t], part.coefficients[t], share);
  }
  job.point = part.start;
  job.value = part.value;
  job.solves += part.solves;
  job.cycles += part.cycles;
}

}  // namespace smkl::detail
