// The squared loss, C w r^2 / 2 for a residual r of weight w: kernel ridge with an intercept. The
// feasible coefficients sum to 0, and s(v) = targets . v - sum_i v[i]^2 / (2 C w[i]).
#pragma once

#include "machines/coefficients.hpp"
#include "machines/inner_problem.hpp"

namespace smkl::detail {

// As LossRules describes them.
std::unique_ptr<InnerProblem> pose_least_squares(std::span<const Task> tasks,
                                                 const Setting& setting);
double squared_total(const Task& task, double C, const TrainingOutputs& outputs, double intercept);
double squared_linear_value(const Task& task, double C, Values v);
Vector squared_constant(const Task& task, double C);

}  // namespace smkl::detail
