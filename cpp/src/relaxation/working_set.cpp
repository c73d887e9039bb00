// A node with more factored kernels than one solve can take.
#include <utility>

#include "relaxation/on_factors.hpp"

namespace smkl::detail {
namespace {

constexpr Index kNewKernels = 24;  // In each round.
constexpr Index kPricingRounds = 6;
constexpr double kActiveWeight = 1e-3;
constexpr double kWorkingSetGap = 5e-3;
// Solutions are averaged, with this share for the latest, until the bound nears their value.
constexpr double kShareOfLatest = 0.4;
constexpr double kNearlyComplete = 0.6;

// The kernels with weight, and then those with the largest d_j.
Indices choose(const Problem& problem, const Restriction& restriction, const PartialCut& prices,
               const Point* last, bool hurried) {
  const Indices& allowed = restriction.allowed();
  Vector priority = scatter(prices.d, allowed, allowed.back() + 1);
  const Vector weights = last != nullptr ? last->weights_on(allowed) : Vector();
  const Indices active =
      where(std::ssize(weights), [&](Index a) { return weights[a] >= kActiveWeight; });
  for (const Index a : active) priority[allowed[a]] = 1e200 * weights[a];
  for (const Index j : restriction.certain()) priority[j] = kInfinity;
  const Index most = problem.plan.working_set;
  const bool whole = restriction.is_leaf() || std::ssize(allowed) <= most;
  const Index count =
      std::min(kNewKernels + std::ssize(active), most) + std::ssize(restriction.certain());
  const Indices usable = filtered(allowed, [&](Index j) {
    return problem.factors->has(j) && (!hurried || problem.factors->is_kept(j));
  });
  return sorted(top(priority, usable, whole ? kUnlimited : count));
}

}  // namespace

void solve_on_working_sets(const Problem& problem, const Node& node, double cutoff,
                           const Pricer& pricer, Context& context, NodeResult& result) {
  const Indices& allowed = node.restriction.allowed();
  const std::vector<PosedTask>& tasks = pricer.tasks();
  const double gap = gap_for(problem, node);
  const bool is_warm = node.start && !node.start->state.machines.empty() &&
                       !node.start->state.machines[0].coefficients.empty();
  std::vector<Vector> coefficients;
  for (Index t = 0; t < std::ssize(tasks); ++t)
    coefficients.push_back(is_warm ? node.start->state.machines[t].coefficients
                                   : tasks[t].loss->constant_coefficients());
  result = {.bound = node.bound, .point = node.start};
  Node next = node;
  Indices kernels;
  double best = -kInfinity;
  for (Index round = 0;; ++round) {
    const PartialCut cut = pricer.price(coefficients, allowed, context).cut;
    result.cycles += pricer.cycles(allowed);
    const double bound = shrunken_bound(cut, problem.options.lambda, node.restriction).first;
    if (bound > best || round == 0)
      std::tie(best, result.cut, result.coefficients) = std::tuple(bound, cut, coefficients);
    result.bound = std::max(result.bound, best);
    const bool decided = best >= std::min(cutoff, result.value * (1 - gap)) ||
                         (node.aim == Aim::decision && result.value < cutoff);
    if (round > 0 &&
        (decided || node.aim == Aim::ranking || round > kPricingRounds || context.out_of_time()))
      return;

    const Indices previous = std::exchange(
        kernels, choose(problem, node.restriction, cut, next.start.get(), context.out_of_time()));
    const Factors chosen = kernels == previous ? Factors() : problem.factors->get(kernels, context);
    if (chosen.empty()) return;
    const bool whole = kernels == allowed;
    const NodeResult part =
        solve_on_factors(problem, next, kernels, chosen, tasks,
                         {cutoff, whole ? gap : std::max(gap, kWorkingSetGap)}, context);
    next.start = result.point = part.point;
    result.value = part.value;
    result.solves += part.solves;
    result.cycles += part.cycles;
    // The mean of several solutions has smaller d_j outside their working sets than any one.
    const bool is_settled = std::ssize(allowed) <= problem.plan.working_set || whole ||
                            round == 0 || best > kNearlyComplete * part.value;
    for (Index t = 0; t < std::ssize(tasks); ++t)
      coefficients[t] =
          blend(coefficients[t], part.coefficients[t], is_settled ? 1 : kShareOfLatest);
  }
}

}  // namespace smkl::detail
