// The inner loops of the Cholesky factorisation.
#pragma once

#include "simd/vector.hpp"

namespace smkl::simd::SMKL_TARGET {

// A strip of b stays in the first-level cache for all rows, and the next one is fetched meanwhile.
template <int Vectors>
void subtract_strip(const double* a, const double* b, Index stride, double* c, Index c_stride,
                    Index depth, Index rows) {
  for (Index first = 0; first < rows; first += 4, c += 4 * c_stride) {
    for (Index p = first; p < first + 4 && p < depth; ++p) {
      for (Index ahead = 0; ahead < Vectors * kLanes; ahead += kPad)
        __builtin_prefetch(b + p * stride + 2 * Vectors * kLanes + ahead, 0, 2);
    }
    Vec total[4][Vectors];
    for (Index r = 0; r < 4; ++r) {
      for (Index u = 0; u < Vectors; ++u) total[r][u] = load(c + r * c_stride + u * kLanes);
    }
#pragma GCC unroll 4
    for (Index at = 0; at < depth * stride; at += stride) {
      for (Index r = 0; r < 4; ++r) {
        for (Index u = 0; u < Vectors; ++u)
          total[r][u] -= a[at + first + r] * load(b + at + u * kLanes);
      }
    }
    for (Index r = 0; r < 4; ++r) {
      for (Index u = 0; u < Vectors; ++u) store(c + r * c_stride + u * kLanes, total[r][u]);
    }
  }
}

inline void subtract_product(const double* a, const double* b, Index stride, double* c,
                             Index c_stride, Index depth, Index rows, Index cols) {
  for (Index col = 0; col < cols; col += 3 * kLanes) {
    const Index vectors = (cols - col) / kLanes;
    const auto strip = vectors >= 3   ? subtract_strip<3>
                       : vectors == 2 ? subtract_strip<2>
                                      : subtract_strip<1>;
    strip(a, b + col, stride, c + col, c_stride, depth, rows);
  }
}

inline void rotate(double* __restrict x, double* __restrict y, double c, double s, Index n) {
  for (Index t = 0; t < n; ++t) {
    const double old_x = x[t];
    x[t] = c * old_x + s * y[t];
    y[t] = c * y[t] - s * old_x;
  }
}

}  // namespace smkl::simd::SMKL_TARGET
