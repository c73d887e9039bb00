// The proof that no single exchange improves the best model.
#pragma once

#include "search/greedy.hpp"

namespace smkl::detail {

struct SwapProof {
  double objective = kInfinity;  // Of the model that it is about,
  Indices support = {};          // and its kernels.
  double bound = -kInfinity;     // Holds for every exchange.
};

// Each chosen kernel in turn gives its place to any other. A better model starts the proof over.
// `known_bound` holds for all supports, and `go_on` is asked between batches.
void prove_swaps(SwapProof& proof, Session& session, Candidates& candidates, Greedy& greedy,
                 const Vector& strengths, double known_bound, const std::function<bool()>& go_on);

}  // namespace smkl::detail
