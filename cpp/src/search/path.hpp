// The fits of one data set under several options, and what they share.
#pragma once

#include "kernels/view.hpp"
#include "smkl/mkl.hpp"

namespace smkl::detail {

// Fills in a result for each point, up to the first that is interrupted.
void solve_path(const KernelView& kernels, const std::vector<Task>& tasks,
                const std::vector<MklOptions>& grid, Context& context,
                std::vector<MklResult>& results);

}  // namespace smkl::detail
