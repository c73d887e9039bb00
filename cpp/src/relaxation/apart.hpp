// The convex problem of a node, in a session of its own that sees only the node's kernels. That
// saves pricing all the others, and its models are exact.
#pragma once

#include "relaxation/job.hpp"

namespace smkl::detail {

// With `factors`, which are fine ones of the allowed kernels, Newton's method solves the inner
// problems. `bar` is the objective to beat. Of `parent`, only what never changes is read.
void solve_apart(Job& job, const Session& parent, const Factors& factors, double bar,
                 Context& context);

// Copies what a solution says into a job. The session's kernels are `kernels` in the job's numbers.
void take_solution(Job& job, const NodeSolution& solution, const Indices& kernels);

// About what an SVM solve of every task costs, beside so many kernels.
double cycles_per_solve(const std::vector<Task>& tasks, Index n_kernels);

}  // namespace smkl::detail
