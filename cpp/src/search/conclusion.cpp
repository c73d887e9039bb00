#include "search/conclusion.hpp"

#include "machines/certificate.hpp"
#include "machines/landmarks.hpp"
#include "relaxation/witness.hpp"

namespace smkl::detail {
namespace {

// A model is condensed if that leaves at most half of its terms. Away from the training samples it
// then drifts from the model of the coefficients, by their length times the root of the factors'
// residual, and that may be at most this share of the outputs' spread.
constexpr double kMostDrift = 1e-3;

std::vector<Expansion> condensed(const Problem& problem, const Evaluation& model) {
  if (problem.factors == nullptr || !problem.plan.condenses) return {};
  const Indices kernels = nonzeros(model.weights);
  const Factors fine = problem.factors->get_fine(kernels, problem.context);
  if (fine.empty()) return {};
  Index support = 0;
  for (Index t = 0; t < std::ssize(problem.tasks); ++t) {
    const Vector& v = model.cut->coefficients[t];
    const Task& task = problem.tasks[t];
    support = std::max(support, std::ssize(nonzeros(v)));
    double drift = 0;
    for (Index a = 0; a < std::ssize(kernels); ++a)
      drift += model.weights[kernels[a]] * fine[a]->extrapolation_error() * std::sqrt(dot(v, v));
    if (drift > kMostDrift * kind_of(task.loss).make(task)->unit) return {};
  }
  const auto is_short = [&](const FactorPointer& factor) {
    return factor->pivoted() != nullptr && 2 * factor->rank() <= support;
  };
  if (!std::ranges::all_of(fine, is_short)) return {};
  return expansions_of(model, fine, problem.tasks, problem.context);
}

void restate_on_landmarks(const Problem& problem, const Oracle& oracle, MklResult& result,
                          const Evaluation& best, Context& context) {
  const Factors factors = problem.factors->get_fine(nonzeros(best.weights), context);
  result.expansions = expansions_of(best, factors, problem.tasks, context);
  result.machines.clear();
  result.objective =
      primal_value(result.expansions, best.weights, oracle, context) + problem.ridge(best.weights);
  result.rank_cut = problem.is_truncated();
}

}  // namespace

MklResult judge(const Problem& problem, PathMemory& memory, const Evaluation& best,
                double lower_bound, Status otherwise) {
  Oracle& oracle = memory.evaluator.oracle();
  MklResult result = result_of(best, oracle, problem.ridge(best.weights));
  if (problem.on_landmarks()) {
    Context undisturbed(Runtime{.threads = 1});  // An interrupted search still returns its model.
    restate_on_landmarks(problem, oracle, result, best,
                         otherwise == Status::interrupted ? undisturbed : problem.context);
  }
  set_bound(result, problem.is_truncated() ? -kInfinity : lower_bound);
  if (otherwise == Status::interrupted) return result;
  if (problem.is_truncated()) {
    result.status = Status::rank_cut;
    return result;
  }
  const double own_gap = best.primal - best.dual;
  const bool stuck = own_gap > problem.aim * std::abs(result.objective) &&
                     (best.status != Status::converged || 2 * best.rounding > own_gap);
  certify(result, best, problem.options.tol,
          stuck && otherwise != Status::time_limit ? Status::stalled : otherwise, oracle,
          memory.check);
  return result;
}

MklResult conclude(const Problem& problem, PathMemory& memory, const Evaluation& best,
                   double lower_bound, Witness witness, Status otherwise, const History& history) {
  MklResult result = judge(problem, memory, best, std::max(lower_bound, witness.bound), otherwise);
  if (!problem.on_landmarks() && otherwise != Status::interrupted)
    result.expansions = condensed(problem, best);
  if (problem.is_truncated()) witness = {};
  if (problem.is_truncated() && otherwise != Status::interrupted) {
    witness = witness_of(
        problem, cut_in_groups(best.cut->coefficients, memory.evaluator.oracle(), problem.context));
    set_bound(result, witness.bound);
    if (result.gap <= problem.options.tol) result.status = Status::optimal;
  }
  // A loss that compares samples leaves the intercept to chance.
  for (Index t = 0; t < std::ssize(problem.tasks); ++t) {
    if (problem.tasks[t].events.empty()) continue;
    if (!result.machines.empty()) result.machines[t].intercept = 0;
    for (Expansion& part : result.expansions) part.machines[t].intercept = 0;
  }
  result.witness = std::move(witness);
  result.swap_optimal = result.status == Status::optimal;
  result.history = history.entries();
  if (!result.history.empty()) {
    Progress& last = result.history.back();
    result.iterations = last.iteration;
    result.solves = last.solves;
    last.objective = result.objective;
    last.lower_bound = result.lower_bound;
  }
  return result;
}

}  // namespace smkl::detail
