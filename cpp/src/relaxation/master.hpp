// The cutting-plane master problem:
//   minimise max_c (heights[c] - slopes[c] . beta) + penalty(beta) over the simplex.
#pragma once

#include "relaxation/projection.hpp"

namespace smkl::detail {

struct MasterSolution {
  Vector weights;  // For each of the given kernels.
  Vector shares;   // The multipliers of the cuts: nonnegative, with sum 1.
};

// `slopes` is row-major, cuts by kernels. `near` is a guess at the weights.
MasterSolution solve_master(Values heights, Values slopes, double lambda,
                            const Restriction& restriction, IndexSpan kernels, Values near);

}  // namespace smkl::detail
