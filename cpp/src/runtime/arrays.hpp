// Arrays of doubles, and the arithmetic on them that every layer needs.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>
#include <numeric>
#include <span>
#include <vector>

#include "runtime/indices.hpp"
#include "simd/ops.hpp"

namespace smkl::detail {

using Vector = std::vector<double>;
using Values = std::span<const double>;

// For arrays that vector code sweeps again and again: a load across two cache lines costs double.
template <class T>
struct LineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kLine{64};

  T* allocate(std::size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), kLine)); }
  void deallocate(T* memory, std::size_t /*n*/) { ::operator delete(memory, kLine); }
  bool operator==(const LineAllocator&) const = default;
};

using AlignedVector = std::vector<double, LineAllocator<double>>;

inline AlignedVector aligned(Values x) { return {x.begin(), x.end()}; }

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The relative error of one rounding.
constexpr double kRoundoff = std::numeric_limits<double>::epsilon() / 2;

constexpr double real(Index n) { return static_cast<double>(n); }
constexpr double square(double x) { return x * x; }

// A number in (0, 1) that looks random, and is the same on every platform (SplitMix64).
inline double uniform_of(std::uint64_t seed, Index key) {
  const auto scrambled = [](std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9ULL;
    x = (x ^ (x >> 27U)) * 0x94D049BB133111EBULL;
    return x ^ (x >> 31U);
  };
  const std::uint64_t step = 0x9E3779B97F4A7C15ULL * (std::uint64_t(key) + 1);
  return (real(Index(scrambled(scrambled(seed) + step) >> 12U)) + 0.5) * 0x1p-52;
}

inline Indices nonzeros(Values x) {
  return where(std::ssize(x), [&](Index i) { return x[i] != 0; });
}

inline Vector scatter(Values values, IndexSpan at, Index n) {
  Vector full(n);
  for (Index i = 0; i < std::ssize(at); ++i) full[at[i]] = values[i];
  return full;
}

inline double sum(Values x) { return std::accumulate(x.begin(), x.end(), 0.0); }
inline double largest(Values x) { return *std::max_element(x.begin(), x.end()); }

// Adds to `total`, and keeps in `lost` what rounding took from it (Knuth's two-sum).
inline void add_exactly(double value, double& total, double& lost) {
  const double rounded = total + value;
  const double taken = rounded - total;
  lost += (total - (rounded - taken)) + (value - taken);
  total = rounded;
}

// In several chains, which do not wait for each other.
inline double exact_sum(Values x) {
  constexpr Index kChains = 4;
  double totals[kChains] = {};
  double lost[kChains] = {};
  Index i = 0;
  for (; i + kChains <= std::ssize(x); i += kChains) {
    for (Index c = 0; c < kChains; ++c) add_exactly(x[i + c], totals[c], lost[c]);
  }
  for (; i < std::ssize(x); ++i) add_exactly(x[i], totals[0], lost[0]);
  for (Index c = 1; c < kChains; ++c) add_exactly(totals[c], totals[0], lost[0]);
  return totals[0] + sum(lost);
}

inline double length_of(Values x) {
  return std::transform_reduce(x.begin(), x.end(), 0.0, std::plus<>(),
                               [](double value) { return std::abs(value); });
}

// sum_i |x[i]| radii[i]
inline double reach_of(Values x, Values radii) {
  return std::transform_reduce(
      x.begin(), x.end(), radii.begin(), 0.0, std::plus<>(),
      [](double value, double radius) { return std::abs(value) * radius; });
}

inline double dot(const double* a, const double* b, Index n) {
  double result = 0;
  simd::ops().f64.dot(&a, 1, b, n, &result);
  return result;
}

inline double dot(Values a, Values b) { return dot(a.data(), b.data(), std::ssize(a)); }

// out += weight x
inline void add_scaled(double weight, const double* x, double* out, Index n) {
  simd::ops().f64.add(&x, &weight, 1, out, n);
}

inline void add_scaled(double weight, Values x, std::span<double> out) {
  add_scaled(weight, x.data(), out.data(), std::ssize(x));
}

inline void scale(Vector& x, double factor) {
  for (double& value : x) value *= factor;
}

inline Vector normalized(Values x) {
  Vector shares(x.begin(), x.end());
  scale(shares, 1 / sum(shares));
  return shares;
}

// (1 - share) from + share to
inline Vector blend(Vector from, Values to, double share) {
  scale(from, 1 - share);
  add_scaled(share, to, from);
  return from;
}

// The `count` candidates with the highest score, best first. Ties go to the lowest index.
inline Indices top(Values score, Indices candidates, Index count) {
  const auto better = [&](Index a, Index b) {
    return score[a] > score[b] || (score[a] == score[b] && a < b);
  };
  if (count < std::ssize(candidates)) {
    std::nth_element(candidates.begin(), candidates.begin() + count, candidates.end(), better);
    candidates.resize(count);
  }
  std::sort(candidates.begin(), candidates.end(), better);
  return candidates;
}

}  // namespace smkl::detail
