// Learning tasks, and the SVM for one fixed kernel.
#pragma once

#include <vector>

#include "smkl/kernels.hpp"

namespace smkl {

enum class Loss {
  hinge,
  epsilon_insensitive,
  /// C/2 times the squared error, for `fit`, `fit_path` and `lower_bound`. Neighbouring tasks with
  /// the same samples and weights share one factorisation.
  squared,
  /// C log(1 + exp(-y f)), for the same three. The output f is the log of the odds of +1.
  logistic,
  /// C times half the Poisson deviance of a rate y whose mean is exp(f). Weights are exposures.
  poisson,
  /// One loss for all tasks, as `one_vs_rest` makes them. Each output is the log of its class's
  /// probability, up to a constant.
  softmax,
  /// C times minus Cox's log partial likelihood, with Efron's ties. The targets are times, and the
  /// output is the log of the relative risk.
  cox,
};

/// One binary classification, regression or survival problem over samples of a kernel set.
struct Task {
  std::vector<double> targets;  ///< -1 or +1 under a loss for classes.
  Loss loss = Loss::hinge;
  double epsilon = 0;                ///< Half the width of the regression tube.
  std::vector<double> weights = {};  ///< Multipliers of C for each target. Empty means 1.
  std::vector<Index> samples = {};   ///< The sample behind each target. Empty means all, in order.
  std::vector<double> events = {};  ///< Under Cox's loss, 1 for an event and 0 for a censored time.
};

/// A task for each pair of classes a < b, in the order (0, 1), (0, 2), ..., with b as +1.
/// Labels run from 0.
SMKL_API std::vector<Task> one_vs_one(const std::vector<Index>& labels,
                                      const std::vector<double>& weights = {});

/// A task for each class, with that class as +1. Labels run from 0.
SMKL_API std::vector<Task> one_vs_rest(const std::vector<Index>& labels, Loss loss = Loss::softmax,
                                       const std::vector<double>& weights = {});

/// The function f(x) = sum_i coefficients[i] k(x, sample support[i]) + intercept.
struct Machine {
  std::vector<Index> support;
  std::vector<double> coefficients;
  double intercept = 0;
};

/// One kernel's share of every task's function. The shares of a model add up.
struct Expansion {
  Index kernel = 0;
  std::vector<Machine> machines;  ///< One for each task, on that kernel alone, with its weight in.
};

struct SvmOptions {
  double C = 1;
  double tol = 1e-3;               ///< Largest violation of the optimality conditions.
  Index max_iter = 10'000'000;     ///< Cap on SMO steps.
  std::vector<double> start = {};  ///< Feasible signed coefficients to start from.
  Runtime runtime = {};
};

struct SvmResult {
  std::vector<double> coefficients;  ///< One for each target: y * alpha in classification.
  double intercept = 0;
  double dual_objective = 0;    ///< At most the optimum.
  double primal_objective = 0;  ///< At least the optimum, for a positive semidefinite kernel.
  Index iterations = 0;
  Status status = Status::converged;
};

/// Solves the SVM on the kernel sum_j weights[j] K_j.
SMKL_API SvmResult solve_svm(const KernelSet& kernels, const std::vector<double>& weights,
                             const Task& task, const SvmOptions& options = {});

}  // namespace smkl
