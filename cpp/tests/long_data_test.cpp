#include "factors/factor.hpp"
#include "problem.hpp"

namespace smkl::test {
namespace {

// Columns with heavy tails, a large offset, a code for missing values, few values, and none of
// that.
Problem long_problem(Index n) {
  Problem problem(n, 5, 6);
  for (Index i = 0; i < n; ++i) {
    double* row = &problem.features[i * 6];
    row[3] = std::pow(row[3] + 1e-6 * uniform_of(1, i), 7) / 20;
    row[4] = i % 50 == 0 ? -999 : row[4] + 1e7;
    row[5] = std::round(row[5]);
  }
  return problem;
}

TEST(LongFactor, ErrsWithinItsBoundsInEveryForm) {
  Problem problem = long_problem(30'000);
  problem.kernels = {{Family::rbf, 0.7, 0, 1, {0}},     {Family::rbf, 0.5, 0, 1, {3}},
                     {Family::rbf, 2, 0, 1, {4}},       {Family::rbf, 1, 0, 1, {5}},
                     {Family::rbf, 0.02, 0, 1, {0, 1}}, {Family::polynomial, 0.3, 1, 3, {2, 3}},
                     {Family::linear, 1, 0, 1, {0, 2}}, {Family::linear, 1, 0, 1, {1}},
                     {Family::linear, 1, 0, 1, {2}}};
  const KernelSet set = KernelSet::borrowing_features(problem.x(), problem.kernels);
  const KernelView& view = KernelView::of(set);
  Context context({});
  const Indices samples = spaced(view.ids, 301);
  Vector v = gather(problem.regression.targets, samples);
  add_scaled(-sum(v) / 301, Vector(301, 1.0), v);
  for (Index j = 0; j < 7; ++j) {
    Vector exact;
    for (const Index a : samples) {
      long double total = 0;
      for (Index b = 0; b < 301; ++b)
        total += v[b] * problem.entry(problem.kernels[j], a, samples[b]);
      exact.push_back(double(total));
    }
    for (const Precision precision : {Precision{1e-6, true}, {0, false, 0, 0, 0}}) {
      const FactorPointer factor =
          factor_of(view, j, precision, plan_for_factors(view.n_samples()), context);
      if (!factor) FAIL() << "kernel " << j << " has no factor";
      Vector w(factor->rank());
      const Doubt doubt = factor->project({samples, v}, w.data(), context);
      const double bound = factor->form_bound(dot(w, w), doubt, 1e-15);
      EXPECT_GE(bound, dot(v, exact)) << j;
      EXPECT_LE(bound, dot(v, exact) + (precision.residual + 1e-10) * square(doubt.reach)) << j;
      Vector outputs(301, dot(factor->mean(), w));
      Vector errors(301);
      factor->add_outputs(w.data(), samples, outputs.data(), context);
      factor->add_errors(w.data(), 1, doubt, 1e-15, samples, errors.data());
      for (Index a = 0; a < 301; ++a) ASSERT_NEAR(outputs[a], exact[a], errors[a]) << j;
    }
  }
}

TEST(LongFit, CondensedModelsPredictAsTheirMachinesDo) {
  Problem problem(21'000, 6);
  problem.kernels = {{Family::rbf, 0.5, 0, 1, {0}}, {Family::rbf, 0.5, 0, 1, {3}}};
  const KernelSet set = problem.set();
  const MklResult result = fit(set, {problem.classes}, {.max_kernels = 1});
  EXPECT_EQ(result.status, Status::optimal);
  ASSERT_EQ(result.expansions.size(), 1U);
  EXPECT_LT(result.expansions[0].machines[0].support.size(), 40U);
  const MatrixView some(problem.features.data(), 20, 4);
  expect_close(decision_function(set, result.expansions, some),
               decision_function(set, result.weights, result.machines, some), 1e-7);
}

TEST(Rank, BracketsTheOptimumAndReachesItWhenNothingIsCut) {
  const Problem problem(60, 7);
  const KernelSet set = problem.set();
  for (const Task& task : {problem.classes, problem.regression}) {
    const MklResult whole = fit(set, {task}, {.max_kernels = 2});
    const MklResult cut = fit(set, {task}, {.max_kernels = 2, .rank = 8});
    EXPECT_EQ(cut.status, Status::rank_cut);
    EXPECT_LE(cut.lower_bound, whole.objective);
    EXPECT_GE(cut.objective, whole.lower_bound);
    for (const Expansion& part : cut.expansions) EXPECT_LE(part.machines[0].support.size(), 8U);
    const MklResult uncut = fit(set, {task}, {.max_kernels = 2, .rank = 60});
    EXPECT_TRUE(uncut.status == Status::optimal && !uncut.rank_cut);
    EXPECT_NEAR(uncut.objective, whole.objective, 1e-4 * whole.objective);
  }
  EXPECT_THROW(fit(set, {problem.classes}, {.rank = 0}), std::invalid_argument);
}

}  // namespace
}  // namespace smkl::test
