#include "relaxation/session.hpp"

namespace smkl::detail {
namespace {
constexpr double kCutoffShareOfTol = 0.999;  // Leaves room for the rounding of the gap.
}  // namespace

Session::Session(const std::vector<Task>& tasks, const Setting& setting, Index n_points,
                 FactorSet* factors)
    : oracle(tasks, setting),
      factors_(factors),
      check_(setting.view, setting.context, n_points > 2) {}

void Session::begin(const MklOptions& next, double aim) {
  if (!leaders.empty()) earlier_models_.push_back(leaders.best().evaluation);
  if (next.C != oracle.cost()) {
    if (next.C < oracle.cost()) pool.clear();
    earlier_models_.clear();
    visited.clear();
    oracle.set_cost(next.C);
  }
  options = next;
  options.tol = aim;
  promised_tol_ = next.tol;
  grouping_ = {n_kernels(), next};
  leaders = Leaders(next.solver == Solver::exact ? next.n_best : 1);
  for (const Evaluation& model : earlier_models_) {
    if (is_sparse(model.weights)) leaders.offer(leader_of(model));
  }
  history_ = {};
  solves_elsewhere = 0;
  solves_before_ = oracle.solves();
}

void Session::record(const Evaluation& evaluation) {
  pool.add(evaluation.cut);
  if (is_sparse(evaluation.weights)) leaders.offer(leader_of(evaluation));
}

Evaluation Session::evaluate(const Vector& weights, const Accuracy& accuracy) {
  Evaluation evaluation = oracle.evaluate(weights, accuracy);
  record(evaluation);
  return evaluation;
}

Evaluation Session::refine(const Evaluation& earlier) {
  if (earlier.is_final) return earlier;
  Evaluation evaluation = oracle.refine(earlier, {.relative_gap = options.tol / 2});
  if (evaluation.cut != earlier.cut) record(evaluation);
  return evaluation;
}

double Session::cutoff_for(double objective) const {
  return objective < kInfinity ? objective - kCutoffShareOfTol * options.tol * std::abs(objective)
                               : kInfinity;
}

void Session::report(Index iteration, double value, double objective, double lower_bound) {
  if (is_cut()) lower_bound = -kInfinity;
  const Progress progress{iteration, solves(), value, objective, std::min(lower_bound, objective)};
  history_.add(progress);
  if (options.on_progress) options.on_progress(progress);
}

}  // namespace smkl::detail
