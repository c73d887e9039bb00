// One task's SVM, which keeps its solution from one kernel combination to the next.
#pragma once

#include "kernels/view.hpp"
#include "smkl/svm.hpp"
#include "svm/smo.hpp"

namespace smkl::detail {

struct Accuracy {
  double tol = 1e-3;                // On the optimality conditions.
  double relative_gap = kInfinity;  // Between primal and dual; `tol` is tightened until it holds.
  double gap_matters_below = kInfinity;  // Above this dual value, `tol` alone decides.
  Index max_steps = 10'000'000;
  double enough = kInfinity;  // A dual value past this ends the solve.
  bool timed = false;         // Whether the context's deadline does.
};

struct SvmOutcome {
  double dual = 0;
  double primal = 0;
  double intercept = 0;
  Index steps = 0;
  Status status = Status::converged;
  bool negative_curvature = false;
};

// Checks a task and returns its samples.
Indices checked_samples(const Task& task, Index n_samples);

// The weight of each of a task's targets.
inline Vector weights_of(const Task& task) {
  return task.weights.empty() ? Vector(task.targets.size(), 1.0) : task.weights;
}

// Keeps the nonzero coefficients of a task.
Machine make_machine(const Task& task, Values coefficients, double intercept);

class Svm {
 public:
  // C may be infinite when a ridge is set.
  Svm(const KernelView& view, const Task& task, double C, Context& context);

  Index size() const { return state_.size(); }
  const Variables& state() const { return state_; }
  const Vector& coefficients() const { return state_.x; }
  Columns& columns() { return columns_; }
  const Indices& ids() const { return columns_.ids; }

  // The spread of the targets, which tolerances can be measured in.
  double unit() const { return unit_; }

  // targets . x - epsilon |x|_1: the s of a cut.
  double linear_value(Values x) const;

  // The caller keeps the coefficients feasible.
  void set_cost(double C);
  // Extra diagonal entries, one for each sample.
  void set_ridge(Vector ridge) { ridge_ = std::move(ridge); }

  // Starts the next solve from 0, or from x where `outputs` is K x, or from x alone.
  void start_cold();
  void start_from(Vector x, Values outputs);
  void start_from(Vector x, Terms terms);

  SvmOutcome solve(Terms terms, const Accuracy& accuracy);

 private:
  RowCache make_rows(Terms terms, Columns& columns, Values ridge) const;
  Status decompose(Terms terms, double tol, Index limit, Effort& effort);
  void add_outputs(Terms terms, IndexSpan positions, Values change);
  double dual_value() const;
  SvmOutcome assess() const;

  const Source& source_;
  Context& context_;
  Columns columns_;
  Vector targets_;  // Centred in regression, where an offset would only cost digits.
  Vector rise_weights_;
  Vector fall_weights_;
  Vector ridge_;
  double offset_ = 0;
  double unit_ = 1;
  Variables state_;
};

}  // namespace smkl::detail
