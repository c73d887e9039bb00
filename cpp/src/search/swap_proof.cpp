#include "search/swap_proof.hpp"

#include "search/tree.hpp"

namespace smkl::detail {

SwapProof prove_swaps(Candidates& candidates, Greedy& greedy, const Restriction& within,
                      double known_bound, const std::function<bool()>& go_on) {
  SwapProof proof{candidates.incumbents().objective(), candidates.best_support()};
  const Indices chosen = difference(proof.support, within.certain());
  const Indices others = difference(within.rest(), chosen);
  const Indices kept = difference(within.allowed(), others);
  Tree tree(candidates, greedy, proof.objective);
  tree.branch_on_sets();
  const auto add = [&](Restriction supports) {
    tree.add(std::move(supports), known_bound, greedy.best_point());
  };
  if (within.is_leaf()) {
    add(within);
  } else if (std::ssize(chosen) < within.slots()) {
    add({kept, {}, others, 1});  // Adding covers exchanging.
  } else {
    for (const Index j : chosen) add({difference(kept, {&j, 1}), {}, others, 1});
  }
  const double beaten = candidates.problem().cutoff_for(proof.objective);
  while (candidates.incumbents().objective() > beaten && go_on() && tree.step(kUnlimited)) {
  }
  proof.bound = tree.lower_bound();
  return proof;
}

}  // namespace smkl::detail
