// The proof that no single exchange improves the best model.
#pragma once

#include "search/greedy.hpp"

namespace smkl::detail {

struct SwapProof {
  // Whether it holds for a model with this support and objective.
  bool covers(const Indices& chosen, double at, double tol) const {
    return chosen == support && bound >= at * (1 - tol);
  }

  double objective = kInfinity;  // Of the model that it is about,
  Indices support = {};          // and its candidates.
  double bound = -kInfinity;     // Holds for every exchange.
};

// Each chosen candidate in turn gives its place to any other that `within` allows. It ends early on
// a better model. `known_bound` holds for all supports, and `go_on` is asked between batches.
SwapProof prove_swaps(Candidates& candidates, Greedy& greedy, const Restriction& within,
                      double known_bound, const std::function<bool()>& go_on);

}  // namespace smkl::detail
