// The loss of tasks that must move together: all classes of a softmax, or else a single task.
#pragma once

#include "losses/loss.hpp"

namespace smkl::detail {

// Where one task's outputs stand, and a line from there. The arrays are padded.
struct Fitted {
  Fitted(Values values, double constant);

  double intercept;
  AlignedVector outputs;  // With the intercept.
  AlignedVector direction;
  AlignedVector slopes;
  Smoothing smoothing = {};
};

class JointLoss {
 public:
  // All tasks, in such sets.
  static std::vector<JointLoss> of(std::span<const PosedTask> tasks);

  Index size() const { return std::ssize(tasks_); }
  const LossFunction& operator[](Index task) const { return *tasks_[task].loss; }
  const Indices& samples() const { return tasks_[0].samples; }
  const Coupling* coupling() const { return tasks_[0].loss->coupling; }
  // Whether each output of each task has a loss of its own.
  bool is_separable() const { return coupling() == nullptr && (*this)[0].is_separable(); }
  double constant_value() const {
    double total = 0;
    for (const PosedTask& task : tasks_) total += task.loss->constant_value();
    return total;
  }
  // Our entries of a list that has one for each of all tasks.
  template <class List>
  auto own(List& all) const {
    return std::span(all).subspan(first_, tasks_.size());
  }

  // Sets the slopes at a step along the directions, and sums them along those.
  simd::LineSums along(std::span<Fitted> fitted, double step, Context& context) const;
  // Moves the intercepts until each task's slopes sum to 0, within a tolerance.
  void settle(std::span<Fitted> fitted, double tolerance, Context& context) const;
  // The same for a smooth loss, to rounding.
  void settle(std::span<Fitted> fitted, Context& context) const {
    const LossFunction& loss = (*this)[0];
    settle(fitted,
           real(loss.size()) * kRoundoff * loss.constant_value() / (loss.unit > 0 ? loss.unit : 1),
           context);
  }
  // After `settle`.
  double value(std::span<const Fitted> fitted, Context& context) const;

  // Brings coefficients within their bounds, and makes them sum to 0.
  void make_feasible(std::span<Vector> coefficients) const;
  // The sum of the tasks' own. The intercepts are less their offsets.
  double primal_value(std::span<const Vector> coefficients, std::span<TrainingOutputs> outputs,
                      Values intercepts, Values defect) const;

 private:
  JointLoss(std::span<const PosedTask> all, Index first, Index count)
      : tasks_(all.subspan(first, count)), first_(first) {}
  void find_rivals(std::span<Fitted> fitted, double step, Context& context) const;
  Vector intercept_steps(std::span<const Fitted> fitted, Values imbalances, Context& context) const;

  std::span<const PosedTask> tasks_;
  Index first_;
};

}  // namespace smkl::detail
