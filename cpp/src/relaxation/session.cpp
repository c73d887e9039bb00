#include "relaxation/session.hpp"

#include "machines/landmarks.hpp"
#include "relaxation/cover.hpp"

namespace smkl::detail {
namespace {
// A longer history keeps every other entry, so that a search can run for any time.
constexpr Index kLongestHistory = 10'000;
constexpr double kCutoffShareOfTol = 0.999;  // Leaves room for the rounding of the gap.
// Models are condensed from so many samples on, if they keep at most this share of their terms.
constexpr Index kShortestToCondense = 10'000;
constexpr double kShareOfTerms = 0.5;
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
  history_.clear();
  reports_ = solves_elsewhere = 0;
  report_stride_ = 1;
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
  if (std::ssize(history_) >= kLongestHistory) {
    for (Index at = 0; at < kLongestHistory / 2; ++at) history_[at] = history_[2 * at];
    history_.resize(kLongestHistory / 2);
    report_stride_ *= 2;
  }
  if (is_cut()) lower_bound = -kInfinity;
  // The latest entry stands in until one is due that stays.
  if (reports_++ % report_stride_ != 0) history_.pop_back();
  history_.push_back({iteration, solves(), value, objective, std::min(lower_bound, objective)});
  if (options.on_progress) options.on_progress(history_.back());
}

// The witness is judged on its own, so that whoever checks it finds the same number.
Witness Session::witness_of(const Bound& bound) const {
  if (bound.proof.empty()) return {};
  const bool single = bound.proof.size() == 1 && bound.proof[0].second == 1;
  const CutPointer cut =
      single ? bound.proof[0].first : oracle.cut_of(mixed_coefficients(bound.proof));
  return {cut->coefficients, root_bound(*cut)};
}

double Session::root_bound(const Cut& cut) const {
  const double bound = best_response(cut.s, cut.d, options.lambda, root()).value;
  if (!grouping_.binds()) return bound;
  return std::max(
      bound, grouping_.bound({cut.s, range(n_kernels()), cut.d}, options.lambda, grouping_.root()));
}

Cut Session::shrunken(Cut cut) const {
  const double factor =
      shrunken_bound({cut.s, range(n_kernels()), cut.d}, options.lambda, root()).second;
  for (Vector& v : cut.coefficients) scale(v, factor);
  scale(cut.d, square(factor) * (1 + 1e-14));
  cut.s *= factor;
  return cut;
}

std::vector<Expansion> Session::condensed(const Evaluation& model) {
  if (factors_ == nullptr || oracle.view().n_samples() < kShortestToCondense) return {};
  const Factors fine = factors_->get_fine(nonzeros(model.weights), context());
  double support = 0;
  for (const Vector& v : model.cut->coefficients)
    support = std::max(support, real(std::ssize(nonzeros(v))));
  const auto is_short = [&](const FactorPointer& factor) {
    return real(factor->rank()) <= kShareOfTerms * support;
  };
  if (fine.empty() || !std::ranges::all_of(fine, is_short)) return {};
  return expansions_of(model, fine, oracle.tasks(), context());
}

void Session::restate_on_landmarks(MklResult& result, const Evaluation& best, Context& context) {
  const Factors factors = factors_->get_fine(nonzeros(best.weights), context);
  result.expansions = expansions_of(best, factors, oracle.tasks(), context);
  result.machines.clear();
  result.objective =
      primal_value(result.expansions, best.weights, oracle, context) + ridge(best.weights);
  result.rank_cut = is_cut();
}

MklResult Session::judge(const Evaluation& best, double lower_bound, Status otherwise) {
  MklResult result = result_of(best, oracle, ridge(best.weights));
  if (on_landmarks()) {
    Context undisturbed(Runtime{.threads = 1});  // An interrupted search still returns its model.
    restate_on_landmarks(result, best, otherwise == Status::interrupted ? undisturbed : context());
  }
  set_bound(result, is_cut() ? -kInfinity : lower_bound);
  if (otherwise == Status::interrupted) return result;
  if (is_cut()) {
    result.status = Status::rank_cut;
    return result;
  }
  const double own_gap = best.primal - best.dual;
  const bool stuck = own_gap > options.tol * std::abs(result.objective) &&
                     (best.status != Status::converged || 2 * best.rounding > own_gap);
  certify(result, best, promised_tol_,
          stuck && otherwise != Status::time_limit ? Status::stalled : otherwise, oracle, check_);
  return result;
}

MklResult Session::conclude(const Evaluation& best, double lower_bound, Witness witness,
                            Status otherwise) {
  MklResult result = judge(best, std::max(lower_bound, witness.bound), otherwise);
  if (!on_landmarks() && otherwise != Status::interrupted) result.expansions = condensed(best);
  if (is_cut()) witness = {};
  if (is_cut() && otherwise != Status::interrupted) {
    const Cut cut = shrunken(cut_in_groups(best.cut->coefficients, oracle, context()));
    witness = {cut.coefficients, root_bound(cut)};
    set_bound(result, witness.bound);
    if (result.gap <= promised_tol_) result.status = Status::optimal;
  }
  result.witness = std::move(witness);
  result.swap_optimal = result.status == Status::optimal;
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
