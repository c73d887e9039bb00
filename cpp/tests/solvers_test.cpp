#include "problem.hpp"

namespace smkl::test {
namespace {

// Feasible coefficients whose primal and dual values meet are optimal, whoever found them.
void expect_optimal(const Problem& problem, const Kernel& kernel, const Task& task, double C,
                    const SvmResult& result) {
  const Vector& v = result.coefficients;
  const bool hinge = task.loss == Loss::hinge;
  double norm = 0;
  double linear = 0;
  double loss = 0;
  for (Index i = 0; i < problem.n; ++i) {
    double output = 0;
    for (const Index t : nonzeros(v)) output += v[t] * problem.entry(kernel, i, t);
    const double y = task.targets[i];
    const double residual = y - output - result.intercept;
    ASSERT_LE(std::abs(v[i]), C);
    ASSERT_TRUE(!hinge || v[i] * y >= 0);
    norm += v[i] * output;
    linear += v[i] * y - task.epsilon * std::abs(v[i]);
    loss += C * std::max(0.0, hinge ? y * residual : std::abs(residual) - task.epsilon);
  }
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_NEAR(sum(v), 0, 1e-9 * C);
  expect_close(Vector{result.dual_objective, result.primal_objective},
               Vector{linear - norm / 2, norm / 2 + loss}, 1e-7);
  expect_close(Vector{result.dual_objective}, Vector{result.primal_objective}, 1e-5);
}

TEST(Svm, ClosesTheDualityGapWithAnyCache) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    const Problem problem(30 + 13 * seed, seed);
    const Task& task = seed % 2 == 0 ? problem.classes : problem.regression;
    const SvmOptions options{.C = seed % 3 == 0 ? 100.0 : 1.0,
                             .tol = 1e-7,
                             .runtime = {.cache_mb = seed % 4 == 1 ? 0.1 : 64}};
    const Vector weights = scatter(Vector{1.0}, Indices{seed % 5}, 5);
    expect_optimal(problem, problem.kernels[seed % 5], task, options.C,
                   solve_svm(problem.set(), weights, task, options));
  }
}

TEST(Svm, ClosesTheGapWithFarMoreFreeVariablesThanTheRank) {
  const Problem problem(700, 3, 12);
  const Kernel linear{Family::linear, 1};
  const KernelSet set = KernelSet::from_features(problem.x(), {linear});
  for (const Task& task : {problem.classes, problem.regression})
    expect_optimal(problem, linear, task, 10, solve_svm(set, {1.0}, task, {.C = 10, .tol = 1e-7}));
}

TEST(Svm, EndsOnFlatAndConcaveKernels) {
  const Problem problem(50, 1);
  Vector matrix(2500);
  const auto status = [&] {
    return solve_svm(KernelSet::precomputed(problem.views(matrix)), {1.0}, problem.classes).status;
  };
  EXPECT_EQ(status(), Status::converged);
  for (Index i = 0; i < 50; ++i) matrix[51 * i] = -1;
  EXPECT_EQ(status(), Status::indefinite);
}

TEST(Svm, CanBeInterrupted) {
  const Problem problem(300, 1);
  const SvmOptions options{.C = 100, .runtime = {.interrupt = [] { return true; }}};
  EXPECT_EQ(solve_svm(problem.set(), Vector(5, 0.2), problem.classes, options).status,
            Status::interrupted);
}

TEST(Projection, KeepsTheLargestAndSumsToOneAtAnyScale) {
  expect_close(project_sparse_simplex({0.1, 0.7, 0.5, 0.5}, 2), Vector{0, 0.6, 0.4, 0}, 1e-15);
  expect_close(project_sparse_simplex({1e18, 1e18, 5e17}, 3), Vector{0.5, 0.5, 0}, 0);
  EXPECT_THROW(project_sparse_simplex({1.0}, 0), std::invalid_argument);
}

// The best pair of kernels, by golden-section search on each, which needs only single SVM solves.
double best_pair(const KernelSet& set, const Task& task, double lambda) {
  double best = kInfinity;
  for (Index a = 0; a < 5; ++a) {
    for (Index b = 0; b < a; ++b) {
      const auto value = [&](double t) {
        const Vector weights = scatter(Vector{t, 1 - t}, Indices{a, b}, 5);
        return solve_svm(set, weights, task, {.tol = 1e-8}).primal_objective +
               lambda * dot(weights, weights);
      };
      double low = 0;
      double high = 1;
      while (high - low > 1e-6) {
        const double step = 0.382 * (high - low);
        value(low + step) < value(high - step) ? high -= step : low += step;
      }
      best = std::min(best, value(low));
    }
  }
  return best;
}

TEST(Mkl, APathEqualsSearchOverAllPairs) {
  const Problem problem(30, 5);
  for (const Task& task : {problem.classes, problem.regression}) {
    std::vector<MklOptions> grid{{.C = 9}};
    for (const double lambda : {0.0, 3.0, 300.0})
      grid.push_back({.lambda = lambda, .max_kernels = 2});
    const std::vector<MklResult> results = fit_path(problem.set(), {task}, grid);
    for (Index point = 1; point < 4; ++point) {
      const double optimum = best_pair(problem.set(), task, grid[point].lambda);
      EXPECT_EQ(results[point].status, Status::optimal);
      EXPECT_NEAR(results[point].objective, optimum, 1e-4 * optimum);
      EXPECT_LE(results[point].lower_bound, optimum);
      EXPECT_LE(lower_bound(problem.set(), {task}, grid[point]).witness.bound, optimum);
      grid[point].solver = Solver::alternating;
      const MklResult alternating = fit(problem.set(), {task}, grid[point]);
      EXPECT_LE(alternating.lower_bound, optimum);
      EXPECT_GE(alternating.objective, optimum * (1 - 1e-5));
    }
  }
}

TEST(Mkl, AnInterruptAtAnyMomentLeavesAValidResult) {
  const Problem problem(200, 6);
  const MklOptions options{.C = 10, .lambda = 3000, .max_kernels = 2};
  const MklResult whole = fit(problem.set(), {problem.classes}, options);
  ASSERT_GT(whole.iterations, 3);  // So that there is a search to interrupt.
  int models = 0;
  for (int allowed = 0;; allowed += 1 + allowed / 8) {
    const Runtime runtime{.threads = 2,
                          .interrupt = [left = allowed]() mutable { return left-- <= 0; }};
    const MklResult result = fit(problem.set(), {problem.classes}, options, runtime);
    if (result.status != Status::interrupted) break;
    models += result.weights.empty() ? 0 : 1;
    EXPECT_LE(result.lower_bound, whole.objective);
    EXPECT_GE(result.objective, whole.lower_bound);
  }
  EXPECT_GT(models, 0);
}

TEST(Predict, FeaturesAndMatricesGiveTheExpansion) {
  const Problem problem(150, 7);
  Indices labels;
  for (const double target : problem.regression.targets)
    labels.push_back(target < -0.5 ? 0 : target < 0.5 ? 1 : 2);
  const MklResult model = fit(problem.set(), one_vs_one(labels));
  Vector wanted;
  for (Index i = 0; i < problem.n; ++i) {
    for (const Machine& machine : model.machines) {
      wanted.push_back(machine.intercept);
      for (Index s = 0; s < std::ssize(machine.support); ++s) {
        for (const Index j : nonzeros(model.weights)) {
          wanted.back() += model.weights[j] * machine.coefficients[s] *
                           problem.entry(problem.kernels[j], i, machine.support[s]);
        }
      }
    }
  }
  const Vector stack = problem.stack();
  expect_close(decision_function(problem.set(), model.weights, model.machines, problem.x()), wanted,
               1e-10);
  expect_close(decision_function(problem.views(stack), model.weights, model.machines), wanted,
               1e-10);
}

}  // namespace
}  // namespace smkl::test
