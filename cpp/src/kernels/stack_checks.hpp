// Checks that borrowed matrices can be kernels.
#pragma once

#include "kernels/stack_source.hpp"

namespace smkl::detail {

// Rejects NaN, infinity, asymmetry beyond rounding and distance matrices, naming the kernel.
// Returns all facts but the definiteness.
std::vector<KernelFacts> check_stack(const StackSource& stack,
                                     const std::vector<std::string>& names, Context& context);

// Compares the last row of each matrix with its last column, at a few places.
void spot_check_symmetry(const StackSource& stack);

}  // namespace smkl::detail
