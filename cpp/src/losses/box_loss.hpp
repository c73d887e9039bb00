// The hinge and the epsilon-tube. A residual r = target - output costs
//   max over lower <= u <= upper of  u r - epsilon |u|,
// so s(v) = targets . v - epsilon |v| within those boxes, which is the form that SMO solves.
#pragma once

#include "losses/loss.hpp"

namespace smkl::detail {

class BoxLoss final : public LossFunction {
 public:
  // Rejects a task with another loss.
  explicit BoxLoss(const Task& task);

  double cost_of(Index i, double residual) const {
    return std::max({upper[i] * (residual - epsilon), lower[i] * (residual + epsilon), 0.0});
  }
  // s(v), as it is computed.
  double linear_value(Values v) const {
    return dot(targets, v) - (epsilon > 0 ? epsilon * length_of(v) : 0);
  }

  double value(Values outputs, Context& context) const override;
  simd::LineSums slopes(const Smoothing& smoothing, OutputLine line, double* v,
                        Context& context) const override;
  Vector curvatures(const Smoothing& smoothing, Values v, Context& context) const override;
  double typical_curvature() const override;
  double dual_value(Values v, double imbalance) const override;
  double primal_value(Values v, const TrainingOutputs& outputs, double intercept,
                      Values defect) const override;
  Vector constant_coefficients() const override;
  const BoxLoss* box() const override { return this; }
  Smoothing smoothing(Values v, double width, Context& context) const override;
  double smoothing_gap(Values outputs, Values v, Context& context) const override;

  double epsilon = 0;

 private:
  void set_classes(const Task& task);
  void set_tube();
  double steepest_slope(Index i) const { return std::max(upper[i], -lower[i]); }
  double absolute(double width) const { return width * (unit > 0 ? unit : 1); }

  double total_range_ = 0;  // Of all boxes, at C = 1.
};

}  // namespace smkl::detail
