// The SMO step and solve, GSSP and the Cholesky factorisation.
#include <Eigen/Cholesky>

#include "fixtures.hpp"
#include "linalg/cholesky.hpp"

namespace smkl::micro {
namespace {

// Both passes of a step, on rows that are in the cache.
void smo_step(benchmark::State& state) {
  const Index n = state.range(0);
  const Vector rows = gaussian(2 * n);
  const AlignedVector costs(n);
  const AlignedVector diagonal(n, 10.0);
  AlignedVector gradient = aligned(gaussian(n));
  const simd::Ops& ops = simd::ops();
  for ([[maybe_unused]] auto _ : state) {
    const Index i =
        ops.step_and_select(gradient.data(), costs.data(), rows.data(), &rows[n], 1e-9, n);
    benchmark::DoNotOptimize(ops.select_partner(gradient.data(), costs.data(), diagonal.data(),
                                                rows.data(), gradient[i], 10, n));
  }
  state.SetItemsProcessed(state.iterations() * n);
}
BENCHMARK(smo_step)->ArgName("n")->RangeMultiplier(4)->Range(256, 65536);

void smo_solve(benchmark::State& state) {
  const Stack stack(state.range(0), 1, state.range(1));
  const KernelSet kernels = KernelSet::precomputed(stack.matrices);
  const Task task = stack.task();
  SvmResult result;
  for ([[maybe_unused]] auto _ : state)
    result = solve_svm(kernels, {1.0}, task, {.C = 5, .runtime = with_threads(state.range(2))});
  state.counters["steps"] = real(result.iterations);
}
BENCHMARK(smo_solve)
    ->ArgNames({"n", "bits", "threads"})
    ->ArgsProduct({{250, 1000, 4000}, {64, 32}, thread_counts()})
    ->UseRealTime()
    ->Unit(benchmark::kMillisecond);

void gssp(benchmark::State& state) {
  const Vector w = gaussian(state.range(0));
  for ([[maybe_unused]] auto _ : state)
    benchmark::DoNotOptimize(project_sparse_simplex(w, state.range(1)));
  state.SetItemsProcessed(state.iterations() * state.range(0));
}
BENCHMARK(gssp)
    ->ArgNames({"q", "k"})
    ->ArgsProduct({{10, 1000, 1'000'000}, {3, 1000}})
    ->Unit(benchmark::kMicrosecond);

void count_flops(benchmark::State& state) {
  state.counters["flops"] = {std::pow(real(state.range(0)), 3) / 3,
                             benchmark::Counter::kIsIterationInvariantRate};
}

void cholesky(benchmark::State& state) {
  const Index n = state.range(0);
  const Stack stack(n, 1, 64);
  Context context(with_threads(state.range(1)));
  for ([[maybe_unused]] auto _ : state) {
    Cholesky factor(n, context.scratch(0));
    for (Index i = 0; i < n; ++i)
      std::copy_n(stack.matrices[0].f64 + i * n + i, n - i, factor.row(i) + i);
    if (!factor.factorize(context)) state.SkipWithError("not positive definite");
  }
  count_flops(state);
}
BENCHMARK(cholesky)
    ->ArgNames({"n", "threads"})
    ->ArgsProduct({{250, 2000}, thread_counts()})
    ->UseRealTime()
    ->Unit(benchmark::kMillisecond);

// What the library would get from Eigen, which cannot choose its instruction set at run time.
void cholesky_in_eigen(benchmark::State& state) {
  const Index n = state.range(0);
  const Stack stack(n, 1, 64);
  Eigen::LLT<Eigen::MatrixXd> factor(n);
  for ([[maybe_unused]] auto _ : state)
    factor.compute(Eigen::Map<const Eigen::MatrixXd>(stack.matrices[0].f64, n, n));
  count_flops(state);
}
BENCHMARK(cholesky_in_eigen)->ArgName("n")->Arg(250)->Arg(2000)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace smkl::micro
