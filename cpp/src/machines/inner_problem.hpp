// The inner problem: the training problem of one task, or of several that share their work, as a
// function of the kernel weights,
//   value(beta) = max over feasible v of  s(v) - sum_j beta_j v'K_j v / 2.
// with the s of its loss. Mixing cuts, or shrinking their coefficients, gives cuts.
#pragma once

#include "factors/factor_set.hpp"
#include "linalg/curvature.hpp"
#include "losses/joint_loss.hpp"
#include "runtime/plan.hpp"

namespace smkl::detail {

struct Accuracy {
  double tol = 1e-3;                // On the optimality conditions.
  double relative_gap = kInfinity;  // Between primal and dual; `tol` is tightened until it holds.
  double gap_matters_below = kInfinity;  // Above this dual value, `tol` alone decides.
  Index max_steps = 10'000'000;
  double enough = kInfinity;  // A dual value past this ends the solve.
  bool timed = false;         // Whether the context's deadline does.
};

// Under a smooth loss, steps go on until the gap is this share of the wanted one, as the last few
// are cheap and make the model far more accurate.
constexpr double kShareOfWantedGap = 0.01;

// Proves value(beta) >= s - beta . d / 2 for every beta, with rounding allowed for. Tasks add up.
struct Cut {
  double at(Values weights) const { return s - dot(weights, d) / 2; }

  double s = 0;
  Vector d;
  std::vector<Vector> coefficients;  // The v of each task.
};

using CutPointer = std::shared_ptr<const Cut>;

// What goes with a task's coefficients to make its model.
struct Intercept {
  double value = 0;
  bool alone = false;  // The coefficients did worse than none, so the model is this constant.
};

struct TaskSolution {
  Cut cut;
  std::vector<Intercept> intercepts;
  double primal = kInfinity;  // At least value(beta), if the combination is semidefinite.
  double rounding = 0;        // What allowances have added to the gap between the two.
  Status status = Status::converged;
};

// An upper bound on value(beta), given that v'Kv >= -sum_i defect[i] v[i]^2 whenever v sums to 0.
// The defect has an entry for each sample of the view, or none.
using Audit = std::function<double(Values defect)>;

using Coefficients = std::span<const Vector>;  // The v of each task.

class InnerProblem {
 public:
  virtual ~InnerProblem() = default;

  virtual Index n_tasks() const { return 1; }
  virtual void set_cost(double C) = 0;

  // Starts from the last solution. `accuracy.tol` is in units of the targets' spread.
  virtual TaskSolution solve(const Vector& weights, Accuracy accuracy) = 0;

  // Suggests feasible coefficients as the start of a solve at these weights.
  virtual void suggest(const Vector& weights, Coefficients coefficients) = 0;

  // The cut of coefficients that are feasible but for rounding.
  virtual Cut cut_of(Coefficients coefficients) const = 0;

  // Adds the Hessian of value(beta) in the given kernels, at the last solution.
  virtual void add_curvature(IndexSpan kernels, Curvature& hessian) = 0;

  // Evaluates a model afresh.
  virtual Audit audit(Values weights, Coefficients coefficients,
                      std::span<const Intercept> intercepts) = 0;
};

// How the caller will move the weights.
enum class Motion { small_steps, jumps };

struct Setting {
  const KernelView& view;
  double C;
  Motion motion;
  Context& context;
  const Plan& plan = kDefaultPlan;
  Factors factors = {};  // One for each kernel, if the solver is to work on those.
};

// Puts a cut and the outputs of its coefficients together.
TaskSolution solution_of(const LossFunction& loss, Values weights, double intercept, Status status,
                         Cut cut, const TrainingOutputs& outputs, Context& context);

// The same for tasks under a smooth loss, whose intercepts are settled.
TaskSolution solution_of(std::span<const PosedTask> tasks, Values weights, Cut cut,
                         std::span<TrainingOutputs> outputs, std::span<const Fitted> fitted,
                         Context& context);

// Replaces a model that is unconverged and worse than the best constants, or clearly worse.
void prefer_constant(std::span<const LossFunction* const> losses, TaskSolution& solution);
inline void prefer_constant(std::span<const PosedTask> tasks, TaskSolution& solution) {
  std::vector<const LossFunction*> losses;
  for (const PosedTask& task : tasks) losses.push_back(task.loss.get());
  prefer_constant(losses, solution);
}

// The sum of the tasks' primal values, with the intercepts of a solution.
double primal_value(std::span<const PosedTask> tasks, Coefficients coefficients,
                    std::span<TrainingOutputs> outputs, std::span<const Intercept> intercepts,
                    Values defect);

}  // namespace smkl::detail
