// The back end that takes any kernel: it descends in the kernel weights, with an inner solve on the
// kernels' rows at each step. Given factors, the inner solves use those instead.
#pragma once

#include "relaxation/weight_descent.hpp"

namespace smkl::detail {

// With an oracle of its own that sees only the node's kernels, which saves pricing the others. Any
// thread may call it. `factors` are fine ones of those kernels, or none.
NodeResult solve_on_rows(const Problem& problem, const Node& node, const Factors& factors,
                         Context& context);

// With the oracle on all kernels, whose pool of cuts it draws on and adds to.
NodeResult solve_with_pool(const Problem& problem, const Node& node, const WarmStart& start,
                           Evaluator& evaluator, Incumbents& incumbents, Descent& descent);

// About what an inner solve of every task costs on rows, beside so many kernels.
double cycles_per_solve(const std::vector<Task>& tasks, Index n_kernels);

}  // namespace smkl::detail
