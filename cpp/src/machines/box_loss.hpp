// Losses that are linear outside a tube: the cost of a residual r = target - output is
//   max over lower <= u <= upper of  u r - epsilon |u|.
// The feasible coefficients lie in those boxes and sum to 0, and s(v) = targets . v - epsilon |v|.
#pragma once

#include "machines/coefficients.hpp"
#include "machines/inner_problem.hpp"

namespace smkl::detail {

struct BoxLoss {
  Index size() const { return std::ssize(targets); }
  void set_cost(double C);

  double cost_of(Index i, double residual) const {
    return std::max({upper[i] * (residual - epsilon), lower[i] * (residual + epsilon), 0.0});
  }
  double linear_value(Values v) const {
    return dot(targets, v) - (epsilon > 0 ? epsilon * length_of(v) : 0);
  }

  Vector clamped(Vector v) const;
  // Feasible coefficients of the constant model that treat all samples alike.
  Vector even_coefficients() const;
  // s of the feasible point next to v, from below.
  double proved_linear_value(Values v) const { return proved_linear_value(v, imbalance_of(v)); }
  double proved_linear_value(Values v, double imbalance) const;

  // The primal value of the model (v, intercept), with the errors of its outputs and the kernel's
  // defect on each sample charged. The intercept is for the centred targets.
  double upper_bound(Values v, const TrainingOutputs& outputs, double intercept,
                     Values defect = {}) const;
  double constant_value() const { return cost * constant_loss; }

  // Puts a cut and the outputs of its coefficients together.
  TaskSolution solution(Values weights, double intercept, Status status, Cut cut,
                        const TrainingOutputs& outputs) const;
  // Replaces a model that is unconverged and worse than the constant, or clearly worse.
  void prefer_constant(TaskSolution& solution) const;

  Vector targets;  // Less `offset`, which would only cost digits.
  Vector rise_weights;
  Vector fall_weights;
  double epsilon = 0;
  double offset = 0;
  double unit = 1;           // The spread of the targets, which tolerances can be measured in.
  double constant = 0;       // The best output for all samples.
  double constant_loss = 0;  // Its loss at C = 1.
  double cost = 0;           // C
  Vector lower = {};         // -C fall_weights
  Vector upper = {};         // C rise_weights
};

BoxLoss hinge_loss(const Task& task);
BoxLoss tube_loss(const Task& task);

}  // namespace smkl::detail
