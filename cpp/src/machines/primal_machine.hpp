// One task in the primal, on factors: f = sum_j L_j w_j + b costs sum_j |w_j|^2 / 2 beta_j plus the
// loss. If the loss has kinks, they are smoothed over a width that narrows in stages.
#pragma once

#include "factors/factor_set.hpp"
#include "linalg/cholesky.hpp"
#include "losses/loss.hpp"

namespace smkl::detail {

// Where a machine stands, in a form that a solve on other kernels can start from.
struct MachineState {
  std::vector<Vector> w;  // For each kernel. Empty for 0.
  double intercept = 0;
  Vector coefficients;  // What the smoothing is centred on. Empty for none.
};

class PrimalMachine {
 public:
  static constexpr Index kMostCoupled = 3000;  // The size of the Hessian.

  // `width` is in units of the targets' spread.
  PrimalMachine(const PosedTask& task, const Factors& factors, const MachineState& start,
                double width, Context& context);

  // Sets the intercept so that the loss's slopes sum to 0, and projects them on every factor.
  void respond();

  // These hold after `respond`.
  const Vector& coefficients() const { return coefficients_; }
  Values projection(Index kernel) const { return block(projections_, kernel); }
  const std::vector<Doubt>& doubts() const { return doubts_; }
  double loss() const { return value_; }
  // The part of the duality gap that only a later stage closes.
  double smoothing_gap() const { return smoothing_gap_; }
  // Adds the cut of the coefficients, and what each d_j allows for its factor.
  void add_cut(Cut& cut, Vector& allowances) const;

  Values w(Index kernel) const { return block(w_, kernel); }
  double intercept() const { return intercept_; }
  MachineState state(bool with_coefficients = true) const;
  double cycles() const { return cycles_; }

  // Starts the next stage.
  void recentre(double width);

  // Builds the quadratic model of the loss. Directions that hardly matter at beta get only their
  // diagonal entry.
  // `damping` is the share of all rows' bend that is added, as rows outside the smoothed part may
  // enter. An exact model leaves out no row and no direction.
  void linearize(Values beta, double damping = 0, bool is_exact = false);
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
  void add_outputs(const Vector& w, double* out);

  const PosedTask& task_;
  const LossFunction& loss_;
  const Factors& factors_;
  Context& context_;
  Indices starts_{0};  // Of each kernel's block in the vectors below.
  Vector w_;
  Vector projections_;
  std::vector<Doubt> doubts_;
  Vector target_;
  double intercept_;
  double intercept_step_ = 0;

  Smoothing smoothing_;
  AlignedVector outputs_;
  AlignedVector slopes_;
  AlignedVector direction_;
  Vector coefficients_;
  Indices support_;    // Samples of the view,
  Vector on_support_;  // and their coefficients.
  double value_ = 0;
  double smoothing_gap_ = 0;

  Indices kept_;  // The positions that the Hessian covers. The intercept comes after them.
  Gram hessian_;
  Vector right_side_;
  double mean_curvature_ = 0;
  double damping_ = 0;
  Buffer storage_;
  std::optional<Cholesky> factor_;
  double cycles_ = 0;
};

}  // namespace smkl::detail
