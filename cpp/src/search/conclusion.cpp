#include "search/conclusion.hpp"

#include "machines/landmarks.hpp"
#include "relaxation/witness.hpp"

namespace smkl::detail {
namespace {

// Models are condensed from so many samples on, if they keep at most this share of their terms.
constexpr Index kShortestToCondense = 10'000;
constexpr double kShareOfTerms = 0.5;

std::vector<Expansion> condensed(Session& session, const Evaluation& model) {
  if (session.factors() == nullptr || session.oracle.view().n_samples() < kShortestToCondense)
    return {};
  const Factors fine = session.factors()->get_fine(nonzeros(model.weights), session.context());
  double support = 0;
  for (const Vector& v : model.cut->coefficients)
    support = std::max(support, real(std::ssize(nonzeros(v))));
  const auto is_short = [&](const FactorPointer& factor) {
    return real(factor->rank()) <= kShareOfTerms * support;
  };
  if (fine.empty() || !std::ranges::all_of(fine, is_short)) return {};
  return expansions_of(model, fine, session.oracle.tasks(), session.context());
}

void restate_on_landmarks(Session& session, MklResult& result, const Evaluation& best,
                          Context& context) {
  const Factors factors = session.factors()->get_fine(nonzeros(best.weights), context);
  result.expansions = expansions_of(best, factors, session.oracle.tasks(), context);
  result.machines.clear();
  result.objective = primal_value(result.expansions, best.weights, session.oracle, context) +
                     session.ridge(best.weights);
  result.rank_cut = session.is_cut();
}

}  // namespace

MklResult judge(Session& session, const Evaluation& best, double lower_bound, Status otherwise) {
  MklResult result = result_of(best, session.oracle, session.ridge(best.weights));
  if (session.on_landmarks()) {
    Context undisturbed(Runtime{.threads = 1});  // An interrupted search still returns its model.
    restate_on_landmarks(session, result, best,
                         otherwise == Status::interrupted ? undisturbed : session.context());
  }
  set_bound(result, session.is_cut() ? -kInfinity : lower_bound);
  if (otherwise == Status::interrupted) return result;
  if (session.is_cut()) {
    result.status = Status::rank_cut;
    return result;
  }
  const double own_gap = best.primal - best.dual;
  const bool stuck = own_gap > session.options.tol * std::abs(result.objective) &&
                     (best.status != Status::converged || 2 * best.rounding > own_gap);
  certify(result, best, session.promised_tol(),
          stuck && otherwise != Status::time_limit ? Status::stalled : otherwise, session.oracle,
          session.check());
  return result;
}

MklResult conclude(Session& session, const Evaluation& best, double lower_bound, Witness witness,
                   Status otherwise) {
  MklResult result = judge(session, best, std::max(lower_bound, witness.bound), otherwise);
  if (!session.on_landmarks() && otherwise != Status::interrupted)
    result.expansions = condensed(session, best);
  if (session.is_cut()) witness = {};
  if (session.is_cut() && otherwise != Status::interrupted) {
    witness = witness_of(session,
                         cut_in_groups(best.cut->coefficients, session.oracle, session.context()));
    set_bound(result, witness.bound);
    if (result.gap <= session.promised_tol()) result.status = Status::optimal;
  }
  result.witness = std::move(witness);
  result.swap_optimal = result.status == Status::optimal;
  result.solves = session.solves();
  result.history = session.history();
  if (!result.history.empty()) {
    Progress& last = result.history.back();
    result.iterations = last.iteration;
    last.objective = result.objective;
    last.lower_bound = result.lower_bound;
  }
  return result;
}

}  // namespace smkl::detail
