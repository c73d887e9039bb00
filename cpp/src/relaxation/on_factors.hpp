// The convex problem of a node on factored kernels, in w and beta together.
#pragma once

#include "relaxation/job.hpp"

namespace smkl::detail {

struct Goal {
  double lambda;
  double cutoff;
  double tol;
};

// Solves over `kernels`, which have these factors and include the restriction's certain ones. The
// bound is raised only if they are all that it allows.
void solve_on_factors(Job& job, const Indices& kernels, const Factors& factors,
                      std::span<const FactoredTask> tasks, Goal goal, Context& context);

// The best point of a leaf's solve as a model, without the kernels whose weight has faded.
Evaluation model_on_factors(const Job& job, const Factors& factors,
                            std::span<const FactoredTask> tasks, Index n_kernels, double lambda);

}  // namespace smkl::detail
