// What an information criterion needs to know of a model under a smooth loss.
#pragma once

#include "kernels/view.hpp"
#include "smkl/mkl.hpp"

namespace smkl::detail {

struct Complexity {
  double loss = 0;     // At C = 1.
  double pearson = 0;  // The weighted sum of squared residuals, each over the loss's curvature.
  double degrees_of_freedom = 0;
};

// The model's kernels must have factors.
Complexity complexity_of(const KernelView& view, const std::vector<Task>& tasks, double C,
                         const MklResult& model, Context& context);

}  // namespace smkl::detail
