// Lists of indices: of samples, kernels or groups.
#pragma once

#include <algorithm>
#include <iterator>
#include <numeric>
#include <span>
#include <vector>

#include "smkl/views.hpp"

namespace smkl::detail {

using Indices = std::vector<Index>;
using IndexSpan = std::span<const Index>;

constexpr Index ceil_div(Index n, Index step) { return (n + step - 1) / step; }
constexpr Index round_up(Index n, Index step) { return ceil_div(n, step) * step; }

inline Indices range(Index begin, Index end) {
  Indices all(end - begin);
  std::iota(all.begin(), all.end(), begin);
  return all;
}

inline Indices range(Index n) { return range(0, n); }

// At most `count` of the samples, evenly spaced.
inline Indices spaced(IndexSpan samples, Index count) {
  const Index n = std::ssize(samples);
  Indices picked(std::min(count, n));
  for (Index i = 0; i < std::ssize(picked); ++i) picked[i] = samples[i * n / std::ssize(picked)];
  return picked;
}

// Up to `count` entries from `first` on.
template <class Container>
auto slice(const Container& all, Index first, Index count) {
  return std::span(all).subspan(first, std::min(count, std::ssize(all) - first));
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

// Those of some indices that pass a test.
template <class Test>
Indices filtered(Indices indices, const Test& test) {
  std::erase_if(indices, [&](Index i) { return !test(i); });
  return indices;
}

template <class Container>
auto gather(const Container& values, IndexSpan at) {
  std::vector<typename Container::value_type> picked(at.size());
  for (Index i = 0; i < std::ssize(at); ++i) picked[i] = values[at[i]];
  return picked;
}

inline Indices sorted(Indices indices) {
  std::sort(indices.begin(), indices.end());
  return indices;
}

inline Indices distinct(Indices indices) {
  indices = sorted(std::move(indices));
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
  return indices;
}

// The rest is for sorted lists.
inline bool contains(IndexSpan all, Index value) {
  return std::binary_search(all.begin(), all.end(), value);
}

// -1 for a value that is absent.
inline Index place_in(IndexSpan all, Index value) {
  const auto place = std::lower_bound(all.begin(), all.end(), value);
  return place != all.end() && *place == value ? place - all.begin() : -1;
}

inline Indices merged(IndexSpan a, IndexSpan b) {
  Indices both;
  std::merge(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(both));
  return both;
}

inline Indices difference(IndexSpan all, IndexSpan some) {
  Indices left;
  std::set_difference(all.begin(), all.end(), some.begin(), some.end(), std::back_inserter(left));
  return left;
}

}  // namespace smkl::detail
