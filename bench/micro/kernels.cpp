// The d-vector, combined rows and kernel evaluation.
#include "fixtures.hpp"
#include "kernels/view.hpp"

namespace smkl::micro {
namespace {

void d_vector(benchmark::State& state) {
  const auto [n, q, bits, percent, threads] =
      std::tuple(state.range(0), state.range(1), state.range(2), state.range(3), state.range(4));
  const Runtime runtime = with_threads(threads);
  const Stack stack(n, q, bits, runtime);
  Vector v = gaussian(n);
  std::minstd_rand random;
  for (double& value : v) value *= Index(random() % 100) < percent ? 1 : 0;
  for ([[maybe_unused]] auto _ : state)
    benchmark::DoNotOptimize(quadratic_forms(stack.matrices, v, runtime));
  double entries = 0;
  for (const Index row : nonzeros(v)) entries += real(q * (row + 1));
  report_traffic(state, entries * real(bits / 8), threads);
}
BENCHMARK(d_vector)
    ->ArgNames({"n", "q", "bits", "support%", "threads"})
    ->ArgsProduct({{1000, 3680}, {3, 10}, {64, 32}, {100, 30}, thread_counts()})
    ->UseRealTime()
    ->Unit(benchmark::kMillisecond);

constexpr Index kRows = 128;

// Forms rows of the sum of all kernels, moving through the matrix so as not to stay in a cache.
void form_rows(benchmark::State& state, const KernelSet& kernels, const Runtime& runtime) {
  const KernelView& view = KernelView::of(kernels);
  const Index n = view.n_samples();
  Context context(runtime);
  Columns columns(view.ids);
  std::vector<double*> out{context.scratch(0).reserve(kRows * n)};
  while (std::ssize(out) < kRows) out.push_back(out.back() + n);
  Indices rows = range(kRows);
  for ([[maybe_unused]] auto _ : state) {
    view.source->combine(view.all_terms(), rows, columns, out, Part::whole, context);
    for (Index& row : rows) row = (row + kRows) % n;
  }
  state.SetItemsProcessed(state.iterations() * kRows * n * view.n_kernels());
}

void combined_rows(benchmark::State& state) {
  const auto [n, q, bits, threads] =
      std::tuple(state.range(0), state.range(1), state.range(2), state.range(3));
  const Stack stack(n, q, bits, with_threads(threads));
  form_rows(state, KernelSet::precomputed(stack.matrices), with_threads(threads));
  report_traffic(state, real(kRows * n * q * bits / 8), threads);
}
BENCHMARK(combined_rows)
    ->ArgNames({"n", "q", "bits", "threads"})
    ->ArgsProduct({{1000, 3680}, {3, 10}, {64, 32}, thread_counts()})
    ->UseRealTime()
    ->Unit(benchmark::kMicrosecond);

void kernel_rows(benchmark::State& state, Family family) {
  const auto [n, m, q, threads] =
      std::tuple(Index{4000}, state.range(0), state.range(1), state.range(2));
  Vector features = gaussian(n * m);
  for (double& value : features) value = family == Family::chi2 ? std::abs(value) : value;
  const std::vector<Kernel> kernels(q, {family, 1 / real(m), 1, 3});
  form_rows(state, KernelSet::from_features(MatrixView(features.data(), n, m), kernels),
            with_threads(threads));
}

void kernel_sizes(benchmark::internal::Benchmark* family) {
  family->ArgNames({"features", "q", "threads"})
      ->ArgsProduct({{4, 57, 500}, {1, 8}, thread_counts()})
      ->UseRealTime()
      ->Unit(benchmark::kMicrosecond);
}
BENCHMARK_CAPTURE(kernel_rows, linear, Family::linear)->Apply(kernel_sizes);
BENCHMARK_CAPTURE(kernel_rows, polynomial, Family::polynomial)->Apply(kernel_sizes);
BENCHMARK_CAPTURE(kernel_rows, sigmoid, Family::sigmoid)->Apply(kernel_sizes);
BENCHMARK_CAPTURE(kernel_rows, rbf, Family::rbf)->Apply(kernel_sizes);
BENCHMARK_CAPTURE(kernel_rows, laplacian, Family::laplacian)->Apply(kernel_sizes);
BENCHMARK_CAPTURE(kernel_rows, chi2, Family::chi2)->Apply(kernel_sizes);

}  // namespace
}  // namespace smkl::micro
