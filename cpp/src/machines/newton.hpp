// Newton's method on all tasks' machines together, and on the kernel weights if those are free.
#pragma once

#include <deque>

#include "machines/inner_problem.hpp"
#include "machines/primal_machine.hpp"

namespace smkl::detail {

// A convex cost on kernel weights, which then move over the simplex.
class WeightCost {
 public:
  virtual ~WeightCost() = default;
  virtual double value(Values beta) const = 0;
  virtual Vector gradient(Values beta) const = 0;
  // The least point of x'Hx / 2 + linear . x plus the cost, from a start.
  virtual Vector minimizer(Values hessian, Values linear, Vector start) const = 0;
};

struct NewtonState {
  Vector beta;
  std::vector<MachineState> machines;
};

class Newton {
 public:
  // For a start far from the solution. A wider stage converges from further away, but bounds worse.
  static constexpr double kColdWidth = 3;

  // Without a cost, the weights stay as they start. `width` is that of the first stage.
  Newton(std::span<const PosedTask> tasks, const Factors& factors, const NewtonState& start,
         const WeightCost* cost, double width, Context& context);

  // One step. A new stage starts first if this one cannot lift the dual value to `wanted`. False if
  // there is nothing more to gain.
  bool advance(double wanted);

  // One step within the present stage, on the exact Hessian. A few of those end at its minimum, to
  // rounding, and only there does the model of the coefficients equal that of w.
  bool polish();

  // These describe the present point. The primal value leaves out the cost and all rounding.
  const Vector& beta() const { return beta_; }
  double primal() const;
  double smoothing_gap() const { return total(&PrimalMachine::smoothing_gap); }
  // The cut, and what its allowances may take from a bound.
  std::pair<Cut, double> cut() const;
  NewtonState state(bool with_coefficients = true) const;
  PrimalMachine& first_machine() { return machines_[0]; }
  double cycles() const;

 private:
  double total(double (PrimalMachine::*part)() const) const;
  double minimize_models(Values beta);
  Vector reweigh(const Vector& beta);
  Vector best_weights();
  double search_line(Values beta);
  void start_stage(double width);
  std::optional<double> step_on_models();

  std::deque<PrimalMachine> machines_;
  const WeightCost* cost_;
  Context& context_;
  Vector beta_;
  double width_;
  double damping_ = 0;
  bool is_exact_ = false;  // Whether the models are.
  bool keeps_hessian_ = false;
  double own_cycles_ = 0;
  double decrease_ = kInfinity;  // What the last model promised.
};

}  // namespace smkl::detail
