#include "search/budget.hpp"

namespace smkl::detail {
namespace {

// For each stage. Longer data gets more in proportion, for the same number of solves.
constexpr double kAutomaticCycles = 2e10;
constexpr double kOrdinaryLength = 4000;
// Branching on sets gives up once it has used this share of the budget, if at that pace it would
// close less than that share of the supports. A far slower pace ends it sooner.
constexpr double kTrialShare = 0.05;
constexpr double kHopelessPace = 0.1;
// The root alone costs about this many times the first models.
constexpr double kProofOverModels = 10;
// On cut kernels a proof can only turn up a better model, which is worth little.
constexpr double kShareOnCutKernels = 0.05;

}  // namespace

double Budget::share_spent() const {
  const double length = std::max(1.0, real(session_.oracle.view().n_samples()) / kOrdinaryLength);
  return (candidates_.cycles() - cycles_at_stage_) / (share_ * kAutomaticCycles * length);
}

double Budget::proof_share() const {
  if (!candidates_.uses_factors() || session_.options.max_nodes != kAutomatic) return 1;
  const bool pointless = session_.is_cut() && session_.options.n_best == 1;
  return session_.options.proof_effort * (!pointless ? 1 : rehearsed_ ? 0 : kShareOnCutKernels);
}

bool Budget::affords_proof() const {
  return proof_share() >= 1 || kProofOverModels * share_spent() < proof_share();
}

bool Budget::is_hopeless(const Tree& tree) const {
  const double spent = share_spent();
  const double pace = spent > kTrialShare       ? kHopelessPace
                      : spent > kTrialShare / 5 ? kHopelessPace / 20
                                                : 0;
  return tree.branches_on_sets() && !session_.options.resume && tree.closed_share() < pace * spent;
}

// The solver on all kernels costs more with more of them, and much more with more samples.
bool Budget::has_solves_left(const Tree& tree) const {
  const double entries = total_entries(session_.oracle.tasks());
  const double solves =
      std::max(40.0, 5000 / (1 + real(session_.n_kernels()) / 20) / std::max(1.0, entries / 1e6));
  return real(tree.nodes()) < 4 * solves &&
         (real(session_.oracle.solves() - solves_at_start_) < solves ||
          share_spent() < kTrialShare);
}

Index Budget::nodes_left(const Tree& tree) const {
  if (session_.options.max_nodes != kAutomatic)
    return std::max<Index>(0, session_.options.max_nodes - tree.nodes());
  const bool shared = tree.shares_solver();
  return (shared ? has_solves_left(tree) : share_spent() < 1 && !is_hopeless(tree)) ? kUnlimited
                                                                                    : 0;
}

}  // namespace smkl::detail
