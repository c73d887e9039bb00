// When solving on factors pays.
#pragma once

#include "kernels/factor_set.hpp"
#include "smkl/mkl.hpp"

namespace smkl::detail {

std::optional<FactorSet> factors_if_worthwhile(const KernelView& view,
                                               const std::vector<Task>& tasks,
                                               const std::vector<MklOptions>& grid,
                                               Context& context);

}  // namespace smkl::detail
