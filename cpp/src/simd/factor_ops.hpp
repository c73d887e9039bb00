// The inner loops of the Cholesky factorisation.
#pragma once

#include "simd/vector.hpp"

namespace smkl::simd::SMKL_TARGET {

template <int Vectors>
void subtract_tile(const double* a, const double* b, double* c, Index stride, Index depth) {
  Vec total[4][Vectors];
  for (Index r = 0; r < 4; ++r) {
    for (Index u = 0; u < Vectors; ++u) total[r][u] = load(c + r * stride + u * kLanes);
  }
  for (Index p = 0; p < depth; ++p, a += stride, b += stride) {
    for (Index r = 0; r < 4; ++r) {
      for (Index u = 0; u < Vectors; ++u) total[r][u] -= a[r] * load(b + u * kLanes);
    }
  }
  for (Index r = 0; r < 4; ++r) {
    for (Index u = 0; u < Vectors; ++u) store(c + r * stride + u * kLanes, total[r][u]);
  }
}

inline void subtract_product(const double* a, const double* b, double* c, Index stride, Index depth,
                             Index rows, Index cols) {
  for (Index r = 0; r < rows; r += 4) {
    double* out = c + r * stride;
    Index col = 0;
    for (; col + 3 * kLanes <= cols; col += 3 * kLanes) {
      subtract_tile<3>(a + r, b + col, out + col, stride, depth);
    }
    if (cols - col == 2 * kLanes) subtract_tile<2>(a + r, b + col, out + col, stride, depth);
    if (cols - col == kLanes) subtract_tile<1>(a + r, b + col, out + col, stride, depth);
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
