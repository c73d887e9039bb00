// When solving on factors pays, and how precise they must be.
#pragma once

#include "factors/factor_set.hpp"
#include "smkl/mkl.hpp"

namespace smkl::detail {

// The kernels to factor for a path. Empty if it is better solved without.
Indices kernels_worth_factoring(const KernelView& view, const std::vector<Task>& tasks,
                                const std::vector<MklOptions>& grid);

// Whether so many factors are enough to build the search on.
inline bool are_enough_factors(Index count, Index n_kernels) { return 4 * count >= 3 * n_kernels; }

Precision precision_for(const std::vector<Task>& tasks, const std::vector<MklOptions>& grid);

// Refuses a path on factors whose solvers would not fit the memory.
void require_room_to_solve(const KernelView& view, const std::vector<Task>& tasks,
                           const std::vector<MklOptions>& grid);

}  // namespace smkl::detail
