#include "problem.hpp"

namespace smkl::test {
namespace {

// At the optimum, each coefficient is C times its sample's weight and residual.
TEST(SquaredLoss, MeetsItsOptimalityConditions) {
  for (const Index n : {45, 420}) {
    Problem problem(n, 3);
    if (n > 100) problem.kernels.resize(2);  // These have factors.
    std::vector<Task> tasks(7, problem.regression);
    for (Index t = 0; t < 7; ++t) {
      tasks[t].loss = Loss::squared;
      for (Index i = 0; i < n; ++i) {
        tasks[t].targets[i] += real(t) * problem.x()(i, t % 4);
        tasks[t].weights.push_back(real((i + t / 6) % 3));
      }
    }
    const MklResult model = fit(problem.set(), tasks, {.C = 2, .max_kernels = 2});
    ASSERT_EQ(model.status, Status::optimal);
    const Vector outputs =
        decision_function(problem.set(), model.weights, model.machines, problem.x());
    for (Index t = 0; t < 7; ++t) {
      Vector wanted(n);
      for (Index i = 0; i < n; ++i)
        wanted[i] = 2 * tasks[t].weights[i] * (tasks[t].targets[i] - outputs[i * 7 + t]);
      expect_close(scatter(model.machines[t].coefficients, model.machines[t].support, n), wanted,
                   1e-7);
    }
  }
}

TEST(OtherKernels, ReadCountsAsTheyAre) {
  const SparseMatrix counts = substring_counts(std::vector<std::string>{"banana", "nan", "b"}, 2);
  const KernelSet set = KernelSet::from_features(
      counts.view(), {{Family::spectrum}, {Family::tanimoto}, {Family::cosine}},
      standardization(counts.view()));
  Vector stack(27);
  gram(set, counts.view(), stack.data());
  const double cosine = 4 / std::sqrt(18.0);
  expect_close(stack, Vector{9, 4, 0, 4, 2, 0,      0, 0,      0, 1, 0.4, 0, 0.4, 1,
                             0, 0, 0, 1, 1, cosine, 0, cosine, 1, 0, 0,   0, 0},
               1e-15);
}

TEST(Stepwise, FindsAMonomial) {
  const Problem problem(60, 2);
  Vector y;
  for (Index i = 0; i < 60; ++i) y.push_back(3 * problem.x()(i, 1) * problem.x()(i, 3));
  const ProductResult found = fit_monomials(problem.x(), y, {.prune = true});
  EXPECT_EQ(found.products[0].factors, (Indices{1, 3}));
  EXPECT_NEAR(found.products[0].coefficient, 3, 1e-5);
}

}  // namespace
}  // namespace smkl::test
