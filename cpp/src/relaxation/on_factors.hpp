// The back end for kernels of low rank: Newton's method in w and the kernel weights together.
#pragma once

#include "relaxation/node.hpp"
#include "relaxation/pricing.hpp"

namespace smkl::detail {

// A solve ends once its bound reaches the cutoff, or its relative gap is this small.
struct Goal {
  double cutoff;
  double gap;
};

inline double gap_for(const Problem& problem, const Node& node) {
  return node.aim == Aim::ranking ? kRankingGap : problem.aim;
}

// Solves over `kernels`, which have these factors and include the node's certain ones. The bound is
// raised only if they are all that the node allows.
NodeResult solve_on_factors(const Problem& problem, const Node& node, const Indices& kernels,
                            const Factors& factors, std::span<const PosedTask> tasks, Goal goal,
                            Context& context);

// For a node with many kernels: it is solved on the most promising ones, the others are priced, and
// the best of those join for the next round. Kernels without a factor are covered by the bound, but
// never join. `result` holds a valid bound at every moment.
void solve_on_working_sets(const Problem& problem, const Node& node, double cutoff,
                           const Pricer& pricer, Context& context, NodeResult& result);

// The best point of a leaf's solve as a model, without the kernels whose weight has faded.
Evaluation model_on_factors(const Problem& problem, const NodeResult& leaf,
                            std::span<const PosedTask> tasks);

}  // namespace smkl::detail
