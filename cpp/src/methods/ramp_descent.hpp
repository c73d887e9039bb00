// MKL with the 0/1 loss as the limit of the ramp losses min(slope u+, C). Each iteration gives up
// the samples on the flat part, solves convex MKL on the others by SMO, and raises the slope. It
// ends at hard-margin MKL on the samples that are kept, which is a local minimum.
#pragma once

#include "methods/common.hpp"

namespace smkl::detail {

ZeroOneResult descend_ramps(const KernelView& view, const std::vector<Task>& tasks,
                            const ZeroOneOptions& options, Context& context);

}  // namespace smkl::detail
