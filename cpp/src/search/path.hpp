// The fits of one data set under several options, and what they share.
#pragma once

#include "relaxation/relaxer.hpp"

namespace smkl::detail {

// About how often one fit reads the whole stack.
constexpr double kPassesPerFit = 8;

// Fills in a result for each point, up to the first that is interrupted.
void solve_path(KernelView view, const std::vector<Task>& tasks,
                const std::vector<MklOptions>& grid, Context& context,
                std::vector<MklResult>& results);

}  // namespace smkl::detail
