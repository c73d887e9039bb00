// One task in the primal, on factors: f = sum_j L_j w_j + b costs sum_j |w_j|^2 / 2 beta_j plus the
// loss. The loss's kinks are rounded over a width, around the coefficients of an earlier stage.
// That is the augmented Lagrangian method, so the stages converge although the width stays
// positive.
#pragma once

#include "factors/factor_set.hpp"
#include "linalg/cholesky.hpp"
#include "machines/factored_task.hpp"

namespace smkl::detail {

// Where a machine stands, in a form that a solve on other kernels can start from.
struct MachineState {
  std::vector<Vector> weights;  // w_j for each kernel. Empty for 0.
  double intercept = 0;
  Vector coefficients;  // The centre of the rounding. Empty for the middle of each box.
};

class PrimalMachine {
 public:
  static constexpr Index kMostCoupled = 3000;  // The size of the Hessian.

  // `width` is in units of the targets' spread.
  PrimalMachine(const FactoredTask& task, const Factors& factors, const MachineState& start,
                double width, Context& context);

  // Sets the intercept so that the loss's slopes sum to 0, and projects them on every factor.
  void respond();

  // These hold after `respond`.
  const Vector& coefficients() const { return coefficients_; }
  Values projection(Index kernel) const { return block(projections_, kernel); }
  const std::vector<Doubt>& doubts() const { return doubts_; }
  double loss() const { return loss_; }
  // The part of the duality gap that only a narrower rounding closes.
  double rounding_gap() const { return rounding_gap_; }
  // Adds the cut of the coefficients, and what each d_j allows for its factor.
  void add_cut(Cut& cut, Vector& allowances) const;

  Values weights(Index kernel) const { return block(weights_, kernel); }
  double intercept() const { return intercept_; }
  MachineState state(bool with_coefficients = true) const;
  Index rows_in_zone() const { return rows_in_zone_; }  // At the last `linearize`.
  double cycles() const { return cycles_; }

  // Starts the next stage.
  void recentre(double width);

  // Builds the quadratic model of the loss. Directions that hardly matter at beta get only their
  // diagonal entry.
  // `damping` is the share of all rows' bend that is added, as rows outside the rounded part may
  // enter.
  void linearize(Values beta, double damping = 0);
  // The least value of the model and the norms at some beta, up to a constant. It sets the target.
  double minimize_model(Values beta);
  Values target(Index kernel) const { return block(target_, kernel); }
  // Adds the Hessian of that value in beta.
  void add_curvature(Values beta, Vector& hessian);

  // Prepares the line to the target. Then the loss's slope and curvature on it, and a step.
  void aim();
  simd::LineSums along(double step);
  void move(double step);

 private:
  Values block(const Vector& all, Index kernel) const {
    return Values(all).subspan(starts_[kernel], starts_[kernel + 1] - starts_[kernel]);
  }
  void add_outputs(const Vector& weights, double* out);
  simd::LineSums sums(const AlignedVector& direction, double step);
  void take_slopes(double shift);

  const FactoredTask& task_;
  const Factors& factors_;
  Context& context_;
  Indices starts_{0};  // Of each kernel's block in the vectors below.
  Vector weights_;
  Vector projections_;
  std::vector<Doubt> doubts_;
  Vector target_;
  double intercept_;
  double intercept_step_ = 0;

  double width_ = 0;
  AlignedVector residuals_;  // targets - f, plus `shifts_`, which place the centre.
  Vector shifts_;
  AlignedVector slopes_;
  AlignedVector ones_;
  AlignedVector direction_;
  Vector coefficients_;
  Indices support_;    // Samples of the view,
  Vector on_support_;  // and their coefficients.
  double loss_ = 0;
  double rounding_gap_ = 0;

  Indices kept_;  // The positions that the Hessian covers. The intercept comes after them.
  Index rows_in_zone_ = 0;
  Gram hessian_;
  Vector right_side_;
  double mean_curvature_ = 0;
  double damping_ = 0;
  Buffer storage_;
  std::optional<Cholesky> factor_;
  double cycles_ = 0;
};

}  // namespace smkl::detail
