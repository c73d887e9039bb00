// The inner problem of a box loss, solved by Newton's method on the kernels' factors.
#pragma once

#include "machines/inner_problem.hpp"

namespace smkl::detail {

// `setting.factors` must hold a fine factor for every kernel.
std::unique_ptr<InnerProblem> pose_for_newton(std::span<const Task> tasks, const Setting& setting);

}  // namespace smkl::detail
