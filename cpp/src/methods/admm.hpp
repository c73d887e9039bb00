// Zhu and Shi's ADMM for the 0/1 loss. It departs from the paper in the start, the exact d-step and
// the growth of rho1; see docs/other-methods.md.
#pragma once

#include "methods/common.hpp"

namespace smkl::detail {

ZeroOneResult solve_by_admm(const KernelView& view, const std::vector<Task>& tasks,
                            const ZeroOneOptions& options, Context& context);

}  // namespace smkl::detail
