// Sums and dot products over matrix rows. Four rows stream at once to keep memory busy.
#pragma once

#include "simd/vector.hpp"

namespace smkl::simd::SMKL_TARGET {

template <int Rows, bool Dot, bool Add, class T>
void stream_group(const T* const* rows, const double* weights, const double* v, Index n,
                  double* dots, double* sums, double* peaks) {
  const T* row[Rows];
  double weight[Rows];
  Vec partial[Rows];
  Vec peak[Rows];
  for (int r = 0; r < Rows; ++r) {
    row[r] = rows[r];
    weight[r] = Add ? weights[r] : 0;
    partial[r] = peak[r] = Vec{};
  }
  Index c = 0;
  for (; c + kLanes <= n; c += kLanes) {
    Vec total{};
    if constexpr (Add) total = load(sums + c);
    for (int r = 0; r < Rows; ++r) {
      const Vec entries = load(row[r] + c);
      if constexpr (Dot) partial[r] += entries * load(v + c);
      if constexpr (Dot && Add) peak[r] = max(magnitude(entries * load(v + c)), peak[r]);
      if constexpr (Add) total += weight[r] * entries;
    }
    if constexpr (Add) store(sums + c, total);
  }
  for (int r = 0; r < Rows; ++r) {
    double dot = sum(partial[r]);
    for (Index t = c; t < n; ++t) {
      if constexpr (Dot) dot += row[r][t] * v[t];
      if constexpr (Dot && Add) peak[r] = max(magnitude(splat(row[r][t] * v[t])), peak[r]);
      if constexpr (Add) sums[t] += weight[r] * row[r][t];
    }
    if constexpr (Dot) dots[r] = dot;
    if constexpr (Dot && Add) peaks[r] = largest(peak[r]);
  }
}

template <bool Dot, bool Add, class T>
void stream(const T* const* rows, const double* weights, Index count, const double* v, Index n,
            double* dots, double* sums, double* peaks) {
  for (Index r = 0; r < count; r += 4) {
    const Index left = count - r;
    const auto group = left >= 4   ? stream_group<4, Dot, Add, T>
                       : left == 3 ? stream_group<3, Dot, Add, T>
                       : left == 2 ? stream_group<2, Dot, Add, T>
                                   : stream_group<1, Dot, Add, T>;
    group(rows + r, Add ? weights + r : nullptr, v, n, Dot ? dots + r : nullptr, sums,
          Dot && Add ? peaks + r : nullptr);
  }
}

template <class T>
void add_rows(const T* const* rows, const double* weights, Index count, double* out, Index n) {
  stream<false, true>(rows, weights, count, nullptr, n, nullptr, out, nullptr);
}

template <class T>
void dot_rows(const T* const* rows, Index count, const double* v, Index n, double* out) {
  stream<true, false>(rows, nullptr, count, v, n, out, nullptr, nullptr);
}

}  // namespace smkl::simd::SMKL_TARGET
