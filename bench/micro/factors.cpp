// Making a factor, and one step of Newton's method on it.
#include "fixtures.hpp"
#include "machines/newton.hpp"

namespace smkl::micro {
namespace {

struct LongData {
  LongData(Index n, Index width)
      : features(gaussian(n * width)),
        kernels(KernelSet::borrowing_features(MatrixView(features.data(), n, width),
                                              {{Family::rbf, 1 / real(width)}})) {
    for (Index i = 0; i < n; ++i)
      task.targets.push_back(std::sin(2 * features[i * width]) + uniform_of(0, i) > 0.5 ? 1 : -1);
  }

  FactorPointer factor(Index rank, Context& context) const {
    return factor_of(KernelView::of(kernels), 0, {1e-10, true, rank},
                     plan_for_factors(kernels.n_samples()), context);
  }

  Vector features;
  KernelSet kernels;
  Task task;
};

void long_sizes(benchmark::internal::Benchmark* family) {
  family->ArgNames({"n", "features", "rank", "threads"})
      ->UseRealTime()
      ->Unit(benchmark::kMillisecond);
  for (const std::int64_t threads : thread_counts())
    family->Args({1'000'000, 1, 100, threads})->Args({200'000, 20, 500, threads});
}

// On one column the work is reading the samples, and on many the substitution.
void factorisation(benchmark::State& state) {
  const auto [n, width, rank, threads] =
      std::tuple(state.range(0), state.range(1), state.range(2), state.range(3));
  const LongData data(n, width);
  Context context(with_threads(threads));
  for ([[maybe_unused]] auto _ : state) benchmark::DoNotOptimize(data.factor(rank, context));
  if (width == 1) return report_traffic(state, real(n) * 20, threads);
  report_arithmetic(state, real(n * rank * (rank + 2 * width)), threads);
}
BENCHMARK(factorisation)->Apply(long_sizes);

// A step reads the factor twice, and about 300 bytes for each sample in its line searches.
void newton_step(benchmark::State& state) {
  constexpr Index kSteps = 5;
  const auto [n, width, rank, threads] =
      std::tuple(state.range(0), state.range(1), state.range(2), state.range(3));
  const LongData data(n, width);
  Context context(with_threads(threads));
  const Factors factors{data.factor(rank, context)};
  const PosedTask task(data.task, n, 1);
  std::optional<Newton> newton;
  for (Index step = 0; [[maybe_unused]] auto _ : state) {
    if (step++ % kSteps == 0) {
      state.PauseTiming();
      newton.emplace(std::span(&task, 1), factors, NewtonState{{1}, {{}}}, nullptr, 2, context);
      state.ResumeTiming();
    }
    newton.value().advance(kInfinity);
  }
  report_traffic(state, 2 * sizeof(double) * factors[0]->doubles() + 300 * real(n), threads);
}
BENCHMARK(newton_step)->Apply(long_sizes)->Iterations(10);

}  // namespace
}  // namespace smkl::micro
