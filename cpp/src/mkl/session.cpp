#include "mkl/session.hpp"

namespace smkl::detail {

Session::Session(const KernelView& view, const std::vector<Task>& tasks,
                 const std::vector<MklOptions>& grid, Context& context)
    : options(grid[0]),
      oracle(view, tasks, options.C,
             options.solver == Solver::exact ? Tracking::products : Tracking::none, context),
      check_(view, context, grid.size() > 2) {}

void Session::begin(const MklOptions& next) {
  if (incumbent() != nullptr) earlier_models_.push_back(incumbent_);
  if (next.C != oracle.cost()) {
    if (next.C < oracle.cost()) pool.clear();
    earlier_models_.clear();
    visited.clear();
    oracle.set_cost(next.C);
  }
  options = next;
  incumbent_ = {};
  for (const Evaluation& model : earlier_models_) offer(model);
  history_.clear();
  solves_before_ = oracle.solves();
  oracle.context().start_clock(next.time_limit);
}

bool Session::offer(const Evaluation& evaluation) {
  const bool better =
      is_sparse(evaluation.weights) && evaluation.primal + ridge(evaluation.weights) < objective();
  if (better) incumbent_ = evaluation;
  return better;
}

void Session::record(const Evaluation& evaluation) {
  pool.add(evaluation.cut);
  offer(evaluation);
}

Evaluation Session::evaluate(const Vector& weights, const Accuracy& accuracy) {
  Evaluation evaluation = oracle.evaluate(weights, accuracy);
  record(evaluation);
  return evaluation;
}

Evaluation Session::refine(const Evaluation& earlier) {
  Evaluation evaluation = oracle.refine(earlier, {.relative_gap = options.tol / 2});
  if (evaluation.cut != earlier.cut) record(evaluation);
  return evaluation;
}

double Session::cutoff() const {
  if (incumbent() == nullptr) return kInfinity;
  return objective() - 0.999 * options.tol * std::abs(objective());
}

void Session::report(Index iteration, double value, double objective, double lower_bound) {
  history_.push_back({iteration, solves(), value, objective, std::min(lower_bound, objective)});
  if (options.on_progress) options.on_progress(history_.back());
}

// The witness is judged on its own, so that whoever checks it finds the same number.
Witness Session::witness_of(const Bound& bound) {
  if (bound.proof.empty()) return {};
  const bool single = bound.proof.size() == 1 && bound.proof[0].second == 1;
  const CutPointer cut =
      single ? bound.proof[0].first : oracle.cut_of(mixed_coefficients(bound.proof));
  return {cut->coefficients, best_response(cut->s, cut->d, options.lambda, root()).value};
}

MklResult Session::conclude(const Evaluation& best, double lower_bound, const Bound& root_bound,
                            Status otherwise) {
  MklResult result = result_of(best, oracle.tasks());
  result.objective += ridge(best.weights);
  if (otherwise == Status::interrupted) {
    set_bound(result, lower_bound);
  } else {
    result.witness = witness_of(root_bound);
    set_bound(result, std::max(lower_bound, result.witness.bound));
    const bool rough = best.primal - best.dual > options.tol * std::abs(result.objective);
    certify(result, options.tol,
            rough && best.status != Status::converged && otherwise != Status::time_limit
                ? Status::stalled
                : otherwise,
            check_);
  }
  result.iterations = history_.empty() ? 0 : history_.back().iteration;
  result.solves = solves();
  if (!history_.empty()) {
    history_.back().objective = result.objective;
    history_.back().lower_bound = result.lower_bound;
  }
  result.history = history_;
  return result;
}

}  // namespace smkl::detail
