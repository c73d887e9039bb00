// Short names and small helpers for the arrays that every layer passes around.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>
#include <numeric>
#include <span>
#include <vector>

#include "simd/ops.hpp"
#include "smkl/views.hpp"

namespace smkl::detail {

using Vector = std::vector<double>;
using Indices = std::vector<Index>;
using Values = std::span<const double>;
using IndexSpan = std::span<const Index>;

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

constexpr Index ceil_div(Index n, Index step) { return (n + step - 1) / step; }
constexpr Index round_up(Index n, Index step) { return ceil_div(n, step) * step; }
constexpr double real(Index n) { return static_cast<double>(n); }
constexpr double square(double x) { return x * x; }

inline Indices range(Index n) {
  Indices all(n);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

// The indices below n that pass a test. It does not branch on the test, which is hard to predict.
template <class Test>
Indices where(Index n, const Test& test) {
  Indices found(n);
  Index count = 0;
  for (Index i = 0; i < n; ++i) {
    found[count] = i;
    count += test(i) ? 1 : 0;
  }
  found.resize(count);
  return found;
}

inline Indices nonzeros(Values x) {
  return where(std::ssize(x), [&](Index i) { return x[i] != 0; });
}

template <class Container>
auto gather(const Container& values, IndexSpan at) {
  std::vector<typename Container::value_type> picked(at.size());
  for (Index i = 0; i < std::ssize(at); ++i) picked[i] = values[at[i]];
  return picked;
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

inline double exact_sum(Values x) {
  double total = 0;
  double lost = 0;
  for (const double value : x) add_exactly(value, total, lost);
  return total + lost;
}

inline double length_of(Values x) {
  return std::transform_reduce(x.begin(), x.end(), 0.0, std::plus<>(),
                               [](double value) { return std::abs(value); });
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

// For sorted indices.
inline bool contains(IndexSpan sorted, Index value) {
  return std::binary_search(sorted.begin(), sorted.end(), value);
}

inline Indices sorted(Indices indices) {
  std::sort(indices.begin(), indices.end());
  return indices;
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
