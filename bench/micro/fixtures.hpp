// Seeded data and the machine's limits.
#pragma once

#include <benchmark/benchmark.h>

#include <random>

#include "runtime/context.hpp"
#include "smkl/smkl.hpp"

namespace smkl::micro {

using namespace detail;

inline Vector gaussian(Index count) {
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  Vector values(count);
  for (double& value : values) value = normal(random);
  return values;
}

// 1, 2, 4, ... and the default count.
inline std::vector<std::int64_t> thread_counts() {
  std::vector<std::int64_t> counts;
  for (int count = 1; count < default_threads(); count *= 2) counts.push_back(count);
  counts.push_back(default_threads());
  return counts;
}

inline Runtime with_threads(std::int64_t threads) { return {static_cast<int>(threads), 512, {}}; }

// Bytes a second that this many threads read from main memory.
double memory_bandwidth(std::int64_t threads);

// Adds the bytes read a second, and their share of the bandwidth. Above 1, the data fits a cache.
inline void report_traffic(benchmark::State& state, double bytes, std::int64_t threads) {
  state.SetBytesProcessed(static_cast<std::int64_t>(bytes) * state.iterations());
  state.counters["bandwidth_share"] = {bytes / memory_bandwidth(threads),
                                       benchmark::Counter::kIsIterationInvariantRate};
}

// Flops a second of this many threads, on products that fit the first-level cache.
double peak_arithmetic(std::int64_t threads);

inline void report_arithmetic(benchmark::State& state, double flops, std::int64_t threads) {
  state.counters["flops"] = {flops, benchmark::Counter::kIsIterationInvariantRate};
  state.counters["peak_share"] = {flops / peak_arithmetic(threads),
                                  benchmark::Counter::kIsIterationInvariantRate};
}

// RBF matrices in float64 or float32, first written by the threads that will read them.
class Stack {
 public:
  Stack(Index n, Index q, Index bits, const Runtime& runtime = {})
      : features_(gaussian(n * kWidth)) {
    std::vector<Kernel> kernels;
    for (Index j = 0; j < q; ++j) kernels.push_back({Family::rbf, real(j + 1) / (2 * kWidth)});
    const MatrixView x(features_.data(), n, kWidth);
    double* wide = wide_.reserve(q * n * n);
    gram(KernelSet::from_features(x, kernels), x, wide, runtime);
    auto* narrow = reinterpret_cast<float*>(narrow_.reserve(bits == 32 ? q * n * n / 2 + 1 : 0));
    Context(runtime).parallel_for(bits == 32 ? q * n : 0, 1e9, [&](Index row) {
      std::copy_n(wide + row * n, n, narrow + row * n);
    });
    for (Index j = 0; j < q; ++j) {
      matrices.push_back(bits == 32 ? MatrixView(narrow + j * n * n, n, n)
                                    : MatrixView(wide + j * n * n, n, n));
    }
  }

  Task task() const {
    Task labels;
    for (Index at = 0; at < std::ssize(features_); at += kWidth) {
      labels.targets.push_back(features_[at] * features_[at + 1] + features_[at + 2] > 0 ? 1 : -1);
    }
    return labels;
  }

  std::vector<MatrixView> matrices;

 private:
  static constexpr Index kWidth = 10;
  Vector features_;
  Buffer wide_;
  Buffer narrow_;
};

}  // namespace smkl::micro
