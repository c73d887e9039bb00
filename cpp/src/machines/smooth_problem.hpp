// The inner problem under a smooth loss, by Newton's method on the coefficients: each step is a
// kernel ridge regression, weighted by the loss's curvatures.
#pragma once

#include "machines/inner_problem.hpp"

namespace smkl::detail {

// Takes the first of the tasks. Under a quadratic loss, those that follow with the same samples and
// weights share its linear system.
std::unique_ptr<InnerProblem> pose_smooth(std::span<const Task> tasks, const Setting& setting);

}  // namespace smkl::detail
