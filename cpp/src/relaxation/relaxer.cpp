#include "relaxation/relaxer.hpp"

#include "relaxation/witness.hpp"

namespace smkl::detail {
namespace {
// Among so few kernels, a cut that closed a node is worth pricing on all, to close others too.
constexpr Index kMostToPriceAlways = 200;
}  // namespace

Relaxer::Relaxer(const Problem& problem, Evaluator& evaluator, Incumbents& incumbents,
                 WarmStart& last_root)
    : problem_(problem),
      evaluator_(evaluator),
      incumbents_(incumbents),
      last_root_(last_root),
      pricer_(problem, evaluator.oracle()) {}

NodeResult Relaxer::solve_root(const Node& root) {
  NodeResult result;
  if (uses_factors()) {
    solve_on_working_sets(problem_, root, incumbents_.cutoff(), pricer_, problem_.context, root_);
    result = root_;
  } else {
    root_descent_.on_step = [this] {
      if (!problem_.options.on_progress) return;
      const double objective = incumbents_.objective();
      problem_.options.on_progress({0, solves_ + evaluator_.oracle().solves(), root_descent_.value,
                                    objective, std::min(objective, root_descent_.bound.value)});
    };
    const Vector& hint = problem_.options.start;
    result = solve_pooled(root, hint.empty() ? last_root_ : WarmStart{hint, {}}, root_descent_);
    last_root_ = root_descent_.point;
  }
  record(root, result);
  return result;
}

Witness Relaxer::witness() const {
  if (!uses_factors()) return witness_of(problem_, evaluator_.oracle(), root_descent_.bound);
  if (problem_.is_truncated()) return {};
  if (root_.point) return witness_of(problem_, pricer_, root_.cut, root_.coefficients);
  const std::vector<Vector>& best = incumbents_.best().evaluation.cut->coefficients;
  const Prices all = pricer_.price(best, range(problem_.n_kernels()), problem_.context);
  return witness_of(problem_, pricer_, all.cut, best);
}

NodeResult Relaxer::solve_pooled(const Node& node, const WarmStart& start, Descent& descent) {
  NodeResult result = solve_with_pool(problem_, node, start, evaluator_, incumbents_, descent);
  pooled_solves_ += result.solves;
  return result;
}

NodeResult Relaxer::solve_alone(Node node, Context& context) const {
  const Indices& allowed = node.restriction.allowed();
  const double closing = incumbents_.cutoff(node.to_beat);
  node.to_beat =
      node.aim == Aim::ranking ? kInfinity : std::min(node.to_beat, incumbents_.to_beat());
  const double cutoff = problem_.cutoff_for(node.to_beat);
  const bool factored = uses_factors() && problem_.factors->has_all(allowed);
  NodeResult result;
  if (factored && std::ssize(allowed) > problem_.plan.working_set) {
    solve_on_working_sets(problem_, node, cutoff, pricer_, context, result);
    return result;
  }
  const Factors factors = factored ? problem_.factors->get(allowed, context) : Factors();
  if (factors.empty())
    return solve_on_rows(problem_, node, evaluator_.oracle().factors_of(allowed), context);
  result = solve_on_factors(problem_, node, allowed, factors, pricer_.tasks(),
                            {cutoff, gap_for(problem_, node)}, context);
  if (result.bound < closing || problem_.n_kernels() > kMostToPriceAlways) return result;
  const Indices kept =
      where(problem_.n_kernels(), [&](Index j) { return problem_.factors->is_kept(j); });
  result.cut = pricer_.price(result.coefficients, kept, context).cut;
  result.cycles += pricer_.cycles(kept);
  return result;
}

// A solve on coarse factors gives no model, so a leaf that may lead is solved again, exactly.
void Relaxer::refit_exactly(const Node& leaf, NodeResult& result) {
  const Indices& kernels = leaf.restriction.allowed();
  const auto is_open = [&] {
    return result.bound < incumbents_.cutoff(std::min(leaf.to_beat, result.objective));
  };
  const auto attempt = [&](const Factors& factors) {
    if (!is_open() || (problem_.context.out_of_time() && !incumbents_.empty())) return;
    NodeResult exact = solve_on_rows(
        problem_,
        {.restriction = leaf.restriction, .start = result.point, .to_beat = incumbents_.to_beat()},
        factors, problem_.context);
    result.bound = std::max(result.bound, exact.bound);
    if (exact.objective < result.objective)
      std::tie(result.model, result.objective) = std::pair(std::move(exact.model), exact.objective);
    result.solves += exact.solves;
    result.cycles += exact.cycles;
  };
  if (!is_open() || !(problem_.factors->has_all(kernels) || leaf.aim == Aim::value)) return;
  const Factors fine = problem_.factors->get_fine(kernels, problem_.context);
  if (!fine.empty()) attempt(fine);
  if (fine.empty() || (problem_.plan.refits_on_rows && !problem_.on_landmarks())) attempt({});
}

void Relaxer::record(const Node& node, NodeResult& result) {
  if (node.gives_model() && uses_factors() && problem_.on_landmarks()) {
    if (result.value < std::min(node.to_beat, incumbents_.to_beat()) &&
        result.point->kernels == node.restriction.allowed() && !result.point->best.beta.empty()) {
      result.model = model_on_factors(problem_, result, pricer_.tasks());
      result.objective = problem_.objective_of(result.model);
    }
    if (!problem_.is_truncated() && problem_.options.proof_effort > 0) refit_exactly(node, result);
  } else if (node.gives_model() && uses_factors() && !result.model.cut) {
    refit_exactly(node, result);
  }
  solves_ += result.solves;
  cycles_ += result.cycles;
  if (result.model.cut) incumbents_.rank(result.model);
}

std::vector<NodeResult> Relaxer::solve(std::span<const Node> nodes) {
  std::vector<NodeResult> results(nodes.size());
  Indices side_by_side;
  double cycles = 0;
  for (Index a = 0; a < std::ssize(nodes); ++a) {
    const Node& node = nodes[a];
    const Indices& allowed = node.restriction.allowed();
    const bool factored = uses_factors() && problem_.factors->has_all(allowed);
    if (node.pools_cuts) {
      Descent descent;
      const Point* from = node.start.get();
      results[a] =
          solve_pooled(node,
                       from ? WarmStart{from->weights_on(range(problem_.n_kernels())), from->model}
                            : WarmStart(),
                       descent);
    } else if (factored ? problem_.plan.parallel_factor_nodes : problem_.plan.parallel_row_nodes) {
      side_by_side.push_back(a);
      cycles += 2e5 + 300 * real(problem_.view.n_samples() * std::ssize(allowed));
    } else {
      results[a] = solve_alone(node, problem_.context);
    }
  }
  // The largest go first, so that the threads end together.
  std::ranges::stable_sort(side_by_side, std::greater(),
                           [&](Index a) { return nodes[a].restriction.allowed().size(); });
  problem_.context.parallel_jobs(std::ssize(side_by_side), cycles, [&](Index item, Context& own) {
    results[side_by_side[item]] = solve_alone(nodes[side_by_side[item]], own);
  });
  // The most promising go first, as their models can save refitting the others.
  Indices order = range(std::ssize(nodes));
  std::ranges::stable_sort(order, {}, [&](Index a) { return results[a].value; });
  for (const Index a : order) record(nodes[a], results[a]);
  return results;
}

Prices Relaxer::prices(std::vector<Vector> coefficients) {
  if (coefficients.empty()) {
    for (const PosedTask& task : pricer_.tasks())
      coefficients.push_back(task.loss->constant_coefficients());
  }
  const Indices all = range(problem_.n_kernels());
  cycles_ += pricer_.cycles(all);
  return pricer_.price(coefficients, all, problem_.context);
}

}  // namespace smkl::detail
