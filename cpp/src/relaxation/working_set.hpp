// A node with many factored kernels: it is solved on the most promising ones, the others are
// priced, and the best of those join for the next round.
#pragma once

#include "relaxation/on_factors.hpp"
#include "relaxation/pricing.hpp"

namespace smkl::detail {

constexpr Index kLargestWorkingSet = 64;

// Kernels without a factor are priced, and so are covered by the bound, but never join.
void solve_on_working_sets(Job& job, Goal goal, const FactorSet& factors,
                           std::span<const FactoredTask> tasks, const Pricer& pricer,
                           Context& context);

}  // namespace smkl::detail
