// Makes the plan of a path, by comparing what its routes would cost.
#pragma once

#include "factors/factor_set.hpp"
#include "runtime/plan.hpp"
#include "smkl/mkl.hpp"

namespace smkl::detail {

Plan make_plan(const KernelView& view, const std::vector<Task>& tasks,
               const std::vector<MklOptions>& grid, const Context& context,
               bool may_use_factors = true);

// The kernels that a plan with factors tries to factor.
Indices kernels_to_factor(const KernelView& view, const MklOptions& options, const Plan& plan);

// Whether so many factors are enough to build the search on.
inline bool are_enough_factors(Index count, Index n_kernels) { return 4 * count >= 3 * n_kernels; }

Precision precision_for(const std::vector<Task>& tasks, const std::vector<MklOptions>& grid,
                        const Plan& plan);

// Refuses a path on factors whose solvers would not fit the memory.
void require_room_to_solve(const KernelView& view, const std::vector<Task>& tasks,
                           const std::vector<MklOptions>& grid, const Plan& plan);

}  // namespace smkl::detail
