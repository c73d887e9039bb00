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
  // The w of each task and each kernel with weight, for a model that is not its coefficients'.
  std::vector<std::vector<Vector>> on_factors = {};
  bool is_final = false;  // It comes refined from an oracle on fewer kernels, and so has no d.
};

class Oracle {
 public:
  Oracle(const std::vector<Task>& tasks, const Setting& setting);

  const KernelView& view() const { return setting_.view; }
  const std::vector<Task>& tasks() const { return tasks_; }
  Context& context() const { return setting_.context; }
  // Empty unless the oracle works on factors.
  Factors factors_of(IndexSpan kernels) const {
    return setting_.factors.empty() ? Factors() : gather(setting_.factors, kernels);
  }
  Index solves() const { return solves_; }
  double cost() const { return setting_.C; }

  // These are InnerProblem's, summed over the tasks.
  void set_cost(double C);
  Evaluation evaluate(const Vector& weights, Accuracy accuracy);
  void suggest(const Vector& weights, const std::vector<Vector>& coefficients);
  CutPointer cut_of(const std::vector<Vector>& coefficients) const;
  Curvature hessian(IndexSpan kernels);
  Audit audit(const Evaluation& evaluation);

  // The value of the best constant model, which no choice of kernels exceeds.
  double constant_value() const;

  // Carries an earlier evaluation on to a higher accuracy.
  Evaluation refine(const Evaluation& earlier, const Accuracy& accuracy);

 private:
  // They are posed on first use, as a search on factors may never need them.
  const std::vector<std::unique_ptr<InnerProblem>>& problems() const;

  Setting setting_;
  const std::vector<Task>& tasks_;
  mutable std::vector<std::unique_ptr<Context>> branches_;  // If the tasks run side by side.
  mutable double cycles_ = 0;                               // Of one such round.
  mutable std::vector<std::unique_ptr<InnerProblem>> problems_;
  Index solves_ = 0;
};

}  // namespace smkl::detail
