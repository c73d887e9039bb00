// Measures the memory bandwidth, records it with the CPU and the instruction set, and runs the
// rest.
#include <fstream>
#include <iostream>
#include <map>

#include "fixtures.hpp"

namespace smkl::micro {
namespace {

std::string cpu_name() {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    if (line.starts_with("model name")) return line.substr(line.find(':') + 2);
  }
  return "unknown";
}

// The best of several reads of 2 GB, far beyond any cache, in four streams for each thread.
double measure_bandwidth(std::int64_t threads) {
  constexpr Index kChunks = 256;
  constexpr Index kChunk = Index{1} << 20;
  constexpr Index kStream =
      kChunk / 4 - 1024;  // Not a power of two, so streams use different sets.
  Context context(with_threads(threads));
  Buffer buffer;
  double* data = buffer.reserve(kChunks * kChunk);
  context.parallel_for(kChunks, 1e9,
                       [&](Index chunk) { std::fill_n(data + chunk * kChunk, kChunk, 1.0); });
  double best = 0;
  for (int round = 0; round < 7; ++round) {
    const auto start = std::chrono::steady_clock::now();
    context.parallel_for(kChunks, 1e9, [&](Index chunk) {
      const double* first = data + chunk * kChunk;
      const double* streams[4] = {first, first + kStream, first + 2 * kStream, first + 3 * kStream};
      double sums[4];
      simd::ops().f64.dot(streams, 4, first, kStream, sums);
      benchmark::DoNotOptimize(sums);
    });
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    best = std::max(best, real(kChunks * 4 * kStream) * sizeof(double) / seconds.count());
  }
  return best;
}

}  // namespace

double peak_arithmetic(std::int64_t threads) {
  constexpr Index kRows = 8;
  constexpr Index kDepth = 96;
  constexpr Index kRepeats = 20'000;
  Context context(with_threads(threads));
  double best = 0;
  for (int round = 0; round < 5; ++round) {
    const auto start = std::chrono::steady_clock::now();
    context.parallel_for(threads, 1e9, [&](Index /*item*/) {
      const AlignedVector zeros(kDepth * simd::kProductWidth);
      AlignedVector out(kRows * simd::kProductWidth);
      for (Index repeat = 0; repeat < kRepeats; ++repeat)
        simd::ops().add_product({zeros.data(), kDepth, zeros.data(), out.data(),
                                 simd::kProductWidth, kRows, kDepth, simd::kProductWidth});
    });
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    best = std::max(best, real(2 * threads * kRepeats * kRows * kDepth * simd::kProductWidth) /
                              seconds.count());
  }
  return best;
}

double memory_bandwidth(std::int64_t threads) {
  static std::map<std::int64_t, double> measured;
  if (!measured.contains(threads)) measured[threads] = measure_bandwidth(threads);
  return measured[threads];
}

}  // namespace smkl::micro

int main(int argc, char** argv) {
  using namespace smkl::micro;
  if (argc == 2 && std::string_view(argv[1]) == "--instruction_sets") {
    for (const std::string& name : smkl::supported_instruction_sets()) std::cout << name << '\n';
    return 0;
  }
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 1;
  benchmark::AddCustomContext("cpu", cpu_name());
  benchmark::AddCustomContext("instruction_set", smkl::instruction_set());
  for (const std::int64_t threads : thread_counts()) {
    benchmark::AddCustomContext("memory_gb_per_second_with_threads_" + std::to_string(threads),
                                std::to_string(memory_bandwidth(threads) / 1e9));
  }
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
