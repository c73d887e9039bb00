#include "search/swap_proof.hpp"

#include "search/tree.hpp"

namespace smkl::detail {

void prove_swaps(SwapProof& proof, Session& session, Candidates& candidates, Greedy& greedy,
                 const Vector& strengths, double known_bound, const std::function<bool()>& go_on) {
  const Restriction& root = candidates.root();
  while (session.objective() < proof.objective && go_on()) {
    proof = {session.objective(), session.leaders.best().support};
    const Indices chosen = difference(proof.support, root.certain());
    const Indices others = difference(root.rest(), chosen);
    const Indices kept = difference(root.allowed(), others);
    Tree tree(session, candidates, greedy, proof.objective);
    tree.branch_on_sets(strengths);
    if (std::ssize(chosen) < root.slots()) {
      tree.add({kept, {}, others, 1}, known_bound,
               greedy.best_point());  // Adding covers exchanging.
    } else {
      for (const Index j : chosen)
        tree.add({difference(kept, {&j, 1}), {}, others, 1}, known_bound, greedy.best_point());
    }
    const auto beaten = [&] { return session.objective() <= session.cutoff_for(proof.objective); };
    while (!beaten() && go_on() && tree.step(kUnlimited)) {
    }
    proof.bound = tree.lower_bound();
    if (beaten()) greedy.swap();
  }
}

}  // namespace smkl::detail
