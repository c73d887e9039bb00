#include "relaxation/session.hpp"

namespace smkl::detail {
namespace {
// A longer history keeps every other entry, so that a search can run for any time.
constexpr Index kLongestHistory = 10'000;
}  // namespace

Session::Session(const KernelView& view, const std::vector<Task>& tasks,
                 const std::vector<MklOptions>& grid, Context& context)
    : options(grid[0]),
      oracle(tasks,
             {view, options.C,
              options.solver == Solver::exact ? Motion::small_steps : Motion::jumps, context}),
      check_(view, context, grid.size() > 2) {}

void Session::begin(const MklOptions& next, double aim) {
  if (incumbent() != nullptr) earlier_models_.push_back(incumbent_);
  if (next.C != oracle.cost()) {
    if (next.C < oracle.cost()) pool.clear();
    earlier_models_.clear();
    visited.clear();
    oracle.set_cost(next.C);
  }
  options = next;
  promised_tol_ = next.tol;
  options.tol = aim;
  reports_ = 0;
  report_stride_ = 1;
  incumbent_ = {};
  for (const Evaluation& model : earlier_models_) offer(model);
  history_.clear();
  solves_before_ = oracle.solves();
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
  if (std::ssize(history_) >= kLongestHistory) {
    for (Index at = 0; at < kLongestHistory / 2; ++at) history_[at] = history_[2 * at];
    history_.resize(kLongestHistory / 2);
    report_stride_ *= 2;
  }
  // The latest entry stands in until one is due that stays.
  if (reports_++ % report_stride_ != 0) history_.pop_back();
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
  MklResult result = result_of(best, oracle, ridge(best.weights));
  if (otherwise == Status::interrupted) {
    set_bound(result, lower_bound);
  } else {
    result.witness = witness_of(root_bound);
    set_bound(result, std::max(lower_bound, result.witness.bound));
    const bool rough = best.primal - best.dual > options.tol * std::abs(result.objective);
    certify(
        result, best, promised_tol_,
        rough &&
                (best.status != Status::converged || 2 * best.rounding > best.primal - best.dual) &&
                otherwise != Status::time_limit
            ? Status::stalled
            : otherwise,
        oracle, check_);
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
