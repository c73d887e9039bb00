#include <map>

#include "methods/product_space.hpp"
#include "problem.hpp"

namespace smkl::test {
namespace {

TEST(Methods, ThreeRoutesToTheConvexOptimumAgree) {
  const Problem problem(60, 1);
  const MklResult sparse =
      fit(problem.set(), {problem.classes}, {.lambda = 0, .max_kernels = kUnlimited});
  const MklResult smoothed = fit_support_kernel_machine(problem.set(), {problem.classes});
  EXPECT_EQ(smoothed.status, Status::optimal);
  EXPECT_NEAR(smoothed.objective, sparse.objective, 1e-4 * sparse.objective);
  EXPECT_NEAR(fit_lp_norm(problem.set(), {problem.classes}, {.p = 1.002}).objective,
              sparse.objective, 5e-3 * sparse.objective);
}

TEST(Methods, EachLearnsItsTrainingSet) {
  const Problem problem(60, 2);
  const KernelSet set = problem.set().scaled(normalization(problem.set()));
  const std::vector<Task> tasks{problem.classes};
  for (const MklResult& model :
       {fit_average(set, tasks, {.C = 100}), fit_easy_mkl(set, tasks, 0.1, {.C = 100}),
        fit_alignment(set, tasks, {.C = 100}), fit_zero_one(set, tasks, {.C = 100}).model,
        fit_geometric(set, tasks, {.C = 1e4})}) {
    const Vector values = decision_function(set, model.weights, model.machines, problem.x());
    Index right = 0;
    for (Index i = 0; i < problem.n; ++i)
      right += values[i] * problem.classes.targets[i] > 0 ? 1 : 0;
    EXPECT_GE(right, 57);
  }
}

double distance_from_enumeration(const ProductSpace& space, const Problem& problem,
                                 const Vector& costs) {
  const Vector& alpha = problem.regression.targets;
  std::vector<Indices> tuples{{}};
  for (std::size_t at = 0; tuples[at].size() < 3; ++at) {
    for (Index j = 0; j < 3; ++j) {
      Indices longer = tuples[at];
      longer.push_back(j);
      tuples.push_back(longer);
    }
  }
  std::map<Indices, double> masses;
  double total = 0;
  for (const Indices& tuple : tuples) {
    for (Index at = 0; at < problem.n * problem.n; ++at) {
      double term = alpha[at / problem.n] * alpha[at % problem.n] / costs[tuple.size()];
      for (const Index j : tuple)
        term *= problem.entry(problem.kernels[j], at / problem.n, at % problem.n);
      masses[tuple] += term;
      total += term;
    }
  }
  constexpr Index kDraws = 100'000;
  std::mt19937_64 random(1);
  for (const Indices& tuple : space.draw(alpha, costs, kDraws, random))
    masses[tuple] -= total / kDraws;
  double variation = 0;
  for (const auto& entry : masses) variation += std::abs(entry.second) / total / 2;
  return variation;
}

// 100,000 draws over 40 tuples leave a total variation of about 0.007 by chance.
TEST(Products, TheSamplerMatchesEnumeration) {
  Problem problem(37, 3);
  Context context({});
  const Vector costs{1, 0.5, 2, 3};
  problem.kernels.resize(3);
  const KernelSet set = problem.set();
  EXPECT_LT(
      distance_from_enumeration(*kernel_products(KernelView::of(set), 3, context), problem, costs),
      0.012);

  for (Index j = 0; j < 3; ++j) problem.kernels[j] = {Family::linear, 1, 0, 1, {j}};
  MatrixView first_three = problem.x();
  first_three.cols = 3;
  EXPECT_LT(distance_from_enumeration(*monomials(first_three, 3, context), problem, costs), 0.012);
}

TEST(Products, PredictionsSolveTheRidgeSystem) {
  const Problem problem(40, 4);
  const ProductOptions options{.degree = 2, .lambda = 0.5, .max_iter = 20, .prune = true};
  const Vector& y = problem.regression.targets;
  const Vector stack = problem.stack();
  const ProductResult general = fit_products(problem.set(), y, options);
  const ProductResult linear = fit_monomials(problem.x(), y, options);
  for (auto [fitted, alpha] :
       {std::pair(predict_products(general.products, general.alpha, problem.views(stack)),
                  general.alpha),
        std::pair(predict_monomials(linear.products, problem.x()), linear.alpha)}) {
    add_scaled(options.lambda, alpha, fitted);
    expect_close(fitted, y, 1e-9);
  }
}

}  // namespace
}  // namespace smkl::test
