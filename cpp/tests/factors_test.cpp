#include "factors/factor.hpp"
#include "problem.hpp"

namespace smkl::test {
namespace {

TEST(Factor, BoundsTheFormFromAboveAtAnyPrecision) {
  Problem problem(400, 1, 4, 0.7);
  problem.features[5] = 1e9;
  problem.kernels = {{Family::rbf, 2, 0, 1, {0}},
                     {Family::rbf, 0.5, 0, 1, {1}},
                     {Family::polynomial, 0.3, 1, 3, {2, 3}},
                     {Family::linear, 1, 0, 1, {0, 2}}};
  const KernelSet set = problem.set();
  const KernelView& view = KernelView::of(set);
  Context context({});
  Vector v = problem.regression.targets;
  add_scaled(-sum(v) / 400, Vector(400, 1.0), v);
  for (Index j = 0; j < 4; ++j) {
    long double form = 0;
    for (Index at = 0; at < 160'000; ++at)
      form += v[at / 400] * v[at % 400] * problem.entry(problem.kernels[j], at / 400, at % 400);
    for (const Precision precision :
         {Precision{0.3, true}, {1e-4, true}, {1e-9, true}, {0, false}}) {
      const FactorPointer factor =
          factor_of(view, j, precision, plan_for_factors(view.n_samples()), context);
      if (!factor) FAIL() << "kernel " << j << " has no factor";
      Vector projection(factor->rank());
      const Doubt doubt = factor->project({view.ids, v}, projection.data(), context);
      const double bound = factor->form_bound(dot(projection, projection), doubt, 1e-15);
      EXPECT_GE(bound, form);
      EXPECT_LE(bound, form * (1 + 1e-4) + (precision.residual + 1e-10) * square(doubt.reach));
    }
  }
}

std::vector<Kernel> one_for_each_column(Index m) {
  std::vector<Kernel> kernels;
  for (Index f = 0; f < m; ++f) kernels.push_back({Family::rbf, 0.5, 0, 1, {f}});
  return kernels;
}

TEST(Search, FactorsAndMatricesGiveTheSameOptimumAndRunnersUp) {
  Problem problem(60, 2, 13);
  problem.kernels = one_for_each_column(13);
  const Vector stack = problem.stack();
  const MklOptions options{.C = 3, .max_kernels = 2, .required = {12}, .n_best = 3};
  for (const Task& task : {problem.classes, problem.regression}) {
    const MklResult factored = fit(problem.set(), {task}, options);
    const MklResult plain = fit(KernelSet::precomputed(problem.views(stack)), {task}, options);
    EXPECT_EQ(factored.status, Status::optimal);
    EXPECT_TRUE(factored.swap_optimal && factored.order_proved && plain.order_proved);
    ASSERT_EQ(factored.alternatives.size(), 2U);
    expect_close(Vector{factored.objective, factored.alternatives[1].objective},
                 Vector{plain.objective, plain.alternatives[1].objective}, 2e-4);
  }
}

TEST(Search, ALimitOnGroupsFindsTheBestOfAllChoices) {
  Problem problem(50, 8, 4);
  problem.kernels = one_for_each_column(4);
  for (Index f = 0; f < 4; ++f) problem.kernels.push_back({Family::linear, 0.5, 0, 1, {f}});
  MklOptions options{.lambda = 5, .max_kernels = kUnlimited};
  double best = kInfinity;
  for (Index a = 0; a < 4; ++a) {
    for (Index b = 0; b < a; ++b) {
      const auto& all = problem.kernels;
      const KernelSet pair =
          KernelSet::from_features(problem.x(), {all[a], all[b], all[a + 4], all[b + 4]});
      best = std::min(best, fit(pair, {problem.classes}, options).objective);
    }
  }
  options.groups = {0, 1, 2, 7, 0, 1, 2, 7};
  options.max_groups = 2;
  const MklResult result = fit(problem.set(), {problem.classes}, options);
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_NEAR(result.objective, best, 1e-4 * best);
  options.groups.pop_back();
  EXPECT_THROW(fit(problem.set(), {problem.classes}, options), std::invalid_argument);
}

TEST(Search, ASharedOutStateProvesTheSameUnlessAPartIsMissing) {
  Problem problem(50, 3, 14);
  problem.kernels = one_for_each_column(14);
  const KernelSet set = problem.set();
  const MklOptions options{.C = 5, .max_kernels = 4, .max_nodes = kUnlimited};
  const MklResult whole = fit(set, {problem.regression}, options);
  MklOptions step = options;
  step.max_nodes = 1;
  step.split = 3;
  const SearchState start = fit(set, {problem.regression}, step).state;
  ASSERT_GE(start.open.size(), 3U);
  step.resume = start;
  step.resume->open.clear();
  for (const Subtree& part : start.open) {
    MklOptions job = options;
    job.resume = {{part}, kInfinity, start.leaders};
    job.only_resume = true;
    const SearchState done = fit(set, {problem.regression}, job).state;
    EXPECT_TRUE(done.open.empty());
    step.resume->closed_bound = std::min(step.resume->closed_bound, done.closed_bound);
    step.resume->leaders.push_back(done.leaders[0]);
  }
  const MklResult joined = fit(set, {problem.regression}, step);
  EXPECT_EQ(joined.status, Status::optimal);
  EXPECT_NEAR(joined.objective, whole.objective, 1e-4 * whole.objective);
  step.resume->open = start.open;
  EXPECT_EQ(fit(set, {problem.regression}, step).status, Status::max_nodes);
  step.resume->open[0].certain = {14};
  EXPECT_THROW(fit(set, {problem.regression}, step), std::invalid_argument);
}

TEST(Search, AnInterruptOnFactorsLeavesAValidResult) {
  Problem problem(40, 4, 12);
  problem.kernels = one_for_each_column(12);
  const MklResult whole = fit(problem.set(), {problem.classes});
  for (int allowed = 0;; allowed += 1 + allowed / 2) {
    const Runtime runtime{.threads = 2,
                          .interrupt = [left = allowed]() mutable { return left-- <= 0; }};
    const MklResult result = fit(problem.set(), {problem.classes}, {}, runtime);
    if (result.status != Status::interrupted) break;
    EXPECT_LE(result.lower_bound, whole.objective);
    EXPECT_GE(result.objective, whole.lower_bound);
  }
}

}  // namespace
}  // namespace smkl::test
