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
// On truncated kernels a proof can only turn up a better model, which is worth little.
constexpr double kShareOnTruncatedKernels = 0.05;

}  // namespace

double Budget::share_spent() const {
  const double length = std::max(1.0, real(problem_.view.n_samples()) / kOrdinaryLength);
  return (cycles() - cycles_at_stage_) / (share_ * kAutomaticCycles * length);
}

double Budget::proof_share() const {
  if (!candidates_.uses_factors() || problem_.options.max_nodes != kAutomatic) return 1;
  const bool pointless = problem_.is_truncated() && problem_.options.n_best == 1;
  return problem_.options.proof_effort * (!pointless ? 1 : is_warm_ ? 0 : kShareOnTruncatedKernels);
}

bool Budget::affords_proof() const {
  return proof_share() >= 1 || kProofOverModels * share_spent() < proof_share();
}

bool Budget::is_hopeless(const Tree& tree) const {
  const double spent = share_spent();
  const double pace = spent > kTrialShare       ? kHopelessPace
                      : spent > kTrialShare / 5 ? kHopelessPace / 20
                                                : 0;
  return tree.branches_on_sets() && !problem_.options.resume && tree.closed_share() < pace * spent;
}

// The oracle on all kernels costs more with more of them, and much more with more samples.
bool Budget::has_solves_left(const Tree& tree) const {
  const double entries = total_entries(problem_.tasks);
  const double solves =
      std::max(40.0, 5000 / (1 + real(problem_.n_kernels()) / 20) / std::max(1.0, entries / 1e6));
  return real(tree.nodes()) < 4 * solves &&
         (real(relaxer_.pooled_solves()) < solves || share_spent() < kTrialShare);
}

Index Budget::nodes_left(const Tree& tree) const {
  if (problem_.options.max_nodes != kAutomatic)
    return std::max<Index>(0, problem_.options.max_nodes - tree.nodes());
  const bool goes_on =
      tree.pools_cuts() ? has_solves_left(tree) : share_spent() < 1 && !is_hopeless(tree);
  return goes_on ? kUnlimited : 0;
}

}  // namespace smkl::detail
