// Solves every task's SVM at given kernel weights, and reports what that proves.
#pragma once

#include "kernels/definiteness.hpp"
#include "smkl/mkl.hpp"
#include "svm/svm.hpp"

namespace smkl::detail {

// Feasible dual coefficients, which prove SVM(beta) >= s - beta . d / 2 for every beta. Tasks add
// up.
struct Cut {
  double at(Values weights) const { return s - dot(weights, d) / 2; }

  double s = 0;
  Vector d;
  std::vector<Vector> coefficients;
};

using CutPointer = std::shared_ptr<const Cut>;

struct Evaluation {
  Vector weights;
  CutPointer cut;
  Vector intercepts;
  double dual = -kInfinity;   // SVM(weights) lies between these two, if the combination is
  double primal = kInfinity;  // positive semidefinite.
  Status status = Status::converged;
  bool negative_curvature = false;
};

enum class Tracking {
  // K_j v is updated for every kernel as v changes, which gives the d-vector, warm starts and
  // Hessians. Best when the weights move in small steps.
  products,
  // The d-vector comes from one triangle of the support vectors. Best when the weights jump.
  none,
};

class Oracle {
 public:
  Oracle(const KernelView& view, const std::vector<Task>& tasks, double C, Tracking tracking,
         Context& context);

  const KernelView& view() const { return view_; }
  const std::vector<Task>& tasks() const { return tasks_; }
  Context& context() const { return context_; }
  Index solves() const { return solves_; }
  double cost() const { return cost_; }

  void set_cost(double C);

  // `accuracy.tol` is in units of the targets' spread.
  Evaluation evaluate(const Vector& weights, Accuracy accuracy);

  // Carries an earlier evaluation on to a higher accuracy.
  Evaluation refine(const Evaluation& earlier, const Accuracy& accuracy);

  // The cut of any feasible coefficients.
  CutPointer cut_of(std::vector<Vector> coefficients) const;

  // The row-major Hessian of SVM(beta) in the given kernels, at the last evaluation. Needs
  // Tracking::products.
  Vector hessian(IndexSpan kernels);

  // K_j v for one task, at the last evaluation. Needs Tracking::products.
  Values product(Index task, Index kernel) const;

 private:
  struct Member {
    Svm svm;
    Vector tracked;   // The v of `products`.
    Vector products;  // K_j v, kernel by kernel.
    double traffic;   // The total change in v since `products` was computed afresh.
  };

  void start(Member& member, const Vector& weights, Terms terms);
  void track(Member& member);
  static void shrink(Member& member, double factor);
  Vector rounding_allowance(const Member& member, Values v) const;
  void add_hessian(Member& member, IndexSpan kernels, Vector& hessian);

  const KernelView& view_;
  const std::vector<Task>& tasks_;
  Context& context_;
  Tracking tracking_;
  double cost_;
  std::vector<Member> members_;
  Vector last_weights_;
  Index solves_ = 0;
};

// The model of an evaluation, with its primal value as the objective.
MklResult result_of(const Evaluation& evaluation, const std::vector<Task>& tasks);

// Sets the gap from the objective and the bound.
void set_bound(MklResult& result, double lower_bound);

// Sets the status: `otherwise`, unless a chosen kernel is indefinite or the gap is within tol.
void certify(MklResult& result, double tol, Status otherwise, DefinitenessCheck& check);

inline void certify(MklResult& result, double tol, Status otherwise, const KernelView& view,
                    Context& context) {
  DefinitenessCheck check(view, context);
  certify(result, tol, otherwise, check);
}

}  // namespace smkl::detail
