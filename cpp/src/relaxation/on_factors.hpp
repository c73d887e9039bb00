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

// The bound of a cut, after its coefficients have shrunk by the best factor, and that factor.
std::pair<double, double> shrunken_bound(const PartialCut& cut, double lambda,
                                         const Restriction& restriction);

}  // namespace smkl::detail
