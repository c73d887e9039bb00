// The inner problem of a box loss, solved by SMO on the kernels themselves.
#pragma once

#include "machines/inner_problem.hpp"

namespace smkl::detail {

std::unique_ptr<InnerProblem> pose_for_smo(const Task& task, const Setting& setting);

}  // namespace smkl::detail
