// Sequential minimal optimisation with second-order pair choice (Fan, Chen and Lin, 2005) for
//   minimise x'Kx / 2 - targets . x + epsilon |x|_1,  lower <= x <= upper,  sum(x) fixed.
// Classification has epsilon = 0 and boxes [0, C] or [-C, 0]. Regression has boxes [-C, C]; steps
// stop at the kink at 0, so it needs one variable for each sample, not two.
#pragma once

#include "machines/row_cache.hpp"
#include "machines/variables.hpp"

namespace smkl::detail {

// The limits and the running totals of one solve, shared by its nested subproblems.
struct Effort {
  Index steps_left = 0;
  double gain_left = kInfinity;  // The solve ends once the objective has fallen by this much.
  bool timed = false;
  bool negative_curvature = false;
  double tol = 0;     // Of the outermost problem.
  Index updates = 0;  // Rows added to a gradient, each with its rounding.
  Index rank = 0;     // The kernel's, once it has been seen to be low.
};

class Smo {
 public:
  // Uses the context's scratch buffers after `level`.
  Smo(Variables variables, RowCache rows, Index level, Effort& effort, Context& context);

  // Runs until no pair violates optimality by more than `tol`, or the effort is spent.
  Status minimize(double tol);

  const Variables& variables() const { return state_; }

 private:
  enum class Pause { converged, stalled, period };

  Pause take_steps(double tol, Index count);
  bool move_pair(Index i, Index j, double gain, double& step);
  const double* row(Index i);
  void set(Index i, double value);
  bool move_block(IndexSpan block, double allowance);
  bool sweep_blocks(IndexSpan free, Index rank, double allowance);
  void try_newton(double cycles_left);
  Status try_shrinking(double tol, double allowance);

  Variables state_;
  RowCache rows_;
  AlignedVector rise_cost_;
  AlignedVector fall_cost_;
  Index level_;
  Effort& effort_;
  Context& context_;
  double violation_ = kInfinity;  // At the last step.
  double cycles_since_newton_ = 0;
  double newton_reluctance_ = 1;
};

}  // namespace smkl::detail
