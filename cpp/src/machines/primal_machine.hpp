// The tasks of one joint loss in the primal, on factors. Each has f = sum_j L_j w_j + b, which
// costs sum_j |w_j|^2 / 2 beta_j beside the loss. Kinks are smoothed over a width that narrows in
// stages.
#pragma once

#include "factors/factor_set.hpp"
#include "linalg/cholesky.hpp"
#include "losses/joint_loss.hpp"

namespace smkl::detail {

// Where a task stands, in a form that a solve on other kernels can start from.
struct MachineState {
  std::vector<Vector> w;  // For each kernel. Empty for 0.
  double intercept = 0;
  Vector coefficients;  // What the smoothing is centred on. Empty for none.
};

// That of a sum over samples. Its intercept keeps the loss's offset.
MachineState state_of(const Machine& machine, const Factors& factors, Values weights,
                      Context& context);

// What a quadratic model of the loss leaves out. Directions that hardly matter get only their
// diagonal entry unless it is exact, and a rough one also sums over a sample of the rows.
enum class Fidelity { rough, all_rows, exact };

struct Cut;

class PrimalMachine {
 public:
  static constexpr Index kMostCoupled = 3000;     // The size of the Hessian.
  static constexpr double kCyclesPerSample = 40;  // Of one step, beside the factors.

  // `width` is in units of the targets' spread.
  PrimalMachine(const JointLoss& loss, const Factors& factors, std::span<const MachineState> start,
                double width, Context& context);

  // Sets the intercepts so that the loss's slopes sum to 0, and projects those on every factor.
  void respond();

  bool is_smooth() const { return loss_[0].box() == nullptr; }
  bool has_histograms() const { return std::ranges::all_of(factors_, &Factor::has_histograms); }
  bool is_quadratic() const { return loss_[0].is_quadratic(); }

  // These hold after `respond`.
  double loss() const { return value_; }
  // The part of the duality gap that only a later stage closes.
  double smoothing_gap() const { return smoothing_gap_; }
  // Adds the cut of the coefficients, and what each d_j allows for its factor.
  void add_cut(Cut& cut, Vector& allowances) const;

  // Of one task after the other.
  Values w(Index kernel) const { return block(w_, kernel); }
  void add_states(std::vector<MachineState>& states, bool with_coefficients) const;
  double cycles() const { return cycles_; }

  // Starts the next stage.
  void recentre(double width);

  // Builds the quadratic model of the loss. `damping` is the share of all rows' curvature that is
  // added, as rows outside the smoothed part may enter.
  void linearize(Values beta, double damping = 0, Fidelity fidelity = Fidelity::rough);
  // Moves the model to the present point, and keeps its Hessian.
  void move_model();
  // The least value of the model and the norms at some beta, up to a constant. It sets the target.
  double minimize_model(Values beta);
  // These hold at that beta.
  Values target(Index kernel) const { return block(target_, kernel); }
  // Adds the Hessian of that value in beta.
  void add_curvature(Values beta, Vector& hessian);
  // The trace of the matrix that takes targets to fitted values, without the intercepts.
  double degrees_of_freedom(Values beta) const;

  // Prepares the line to the target. Then the loss's slope and curvature on it, and a step.
  // A step of 0 must come first, and gives only the slope.
  void aim();
  simd::LineSums along(double step);
  void move(double step);

 private:
  Values block(const Vector& all, Index kernel) const {
    return Values(all).subspan(starts_[kernel], starts_[kernel + 1] - starts_[kernel]);
  }
  Index start_of(Index kernel, Index task) const {
    return starts_[kernel] + task * factors_[kernel]->rank();
  }
  void add_outputs(const Vector& w, Index task, double* out);
  Indices choose_directions(Values beta, Fidelity fidelity);
  void sum_rows(IndexSpan counts, IndexSpan rows, const std::vector<Vector>& roots);
  void sum_histograms(IndexSpan counts, IndexSpan rows, const std::vector<Vector>& roots);
  void couple_tasks();
  void couple_samples(IndexSpan counts, IndexSpan rows, Values roots, Index most_parts);

  JointLoss loss_;
  Index n_;
  const Factors& factors_;
  Context& context_;
  Indices starts_{0};  // Of each kernel's block in the vectors below.
  Vector w_;
  Vector projections_;
  Vector energies_;
  Vector target_;

  std::vector<Fitted> fitted_;
  std::vector<Vector> coefficients_;
  std::vector<std::vector<Doubt>> doubts_;  // For each task and kernel.
  Vector imbalances_;
  double value_ = 0;
  double smoothing_gap_ = 0;

  // The Hessian has, for one task after the other, the leading directions and then the intercept.
  Index width_ = 0;
  Indices slots_;  // Of each direction there, or -1.
  Gram hessian_;
  Vector right_side_;
  Vector total_curvatures_;  // Of each task,
  Vector bends_;             // and about that along each direction.
  Vector intercept_steps_;
  double damping_ = 0;
  Buffer storage_;
  std::optional<Cholesky> factor_;
  double cycles_ = 0;
};

}  // namespace smkl::detail
