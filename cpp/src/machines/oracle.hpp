// Solves every task's inner problem at given kernel weights, and reports what that proves.
#pragma once

#include "machines/inner_problem.hpp"

namespace smkl::detail {

struct Evaluation {
  Vector weights;
  CutPointer cut;
  std::vector<Intercept> intercepts;
  double dual = -kInfinity;   // value(weights) lies between these two, if the combination is
  double primal = kInfinity;  // positive semidefinite.
  double rounding = 0;        // What allowances have added to their difference.
  Status status = Status::converged;
  bool is_final = false;  // It comes refined from an oracle on fewer kernels, and so has no d.
};

class Oracle {
 public:
  Oracle(const std::vector<Task>& tasks, const Setting& setting);

  const KernelView& view() const { return view_; }
  const std::vector<Task>& tasks() const { return tasks_; }
  Context& context() const { return context_; }
  Index solves() const { return solves_; }
  double cost() const { return cost_; }

  // These are InnerProblem's, summed over the tasks.
  void set_cost(double C);
  Evaluation evaluate(const Vector& weights, Accuracy accuracy);
  void suggest(const Vector& weights, const std::vector<Vector>& coefficients);
  CutPointer cut_of(std::vector<Vector> coefficients) const;
  Vector hessian(IndexSpan kernels);
  Audit audit(const Evaluation& evaluation);
  double constant_value() const;

  // Carries an earlier evaluation on to a higher accuracy.
  Evaluation refine(const Evaluation& earlier, const Accuracy& accuracy);

 private:
  const KernelView& view_;
  const std::vector<Task>& tasks_;
  Context& context_;
  double cost_;
  std::vector<std::unique_ptr<InnerProblem>> problems_;
  Index solves_ = 0;
};

}  // namespace smkl::detail
