// The inner loops of the Cholesky factorisations.
#pragma once

#include "simd/vector.hpp"

namespace smkl::simd::SMKL_TARGET {

// Rows of a tile whose sums, three vectors wide, fit the registers.
constexpr Index kTileRows = kLanes == 8 ? 8 : 4;

template <int Rows>
void add_product_tile(const Product& product, Index row, Index column) {
  const double* left = product.left + row * product.left_stride;
  const double* right = product.right + column;
  double* out = product.out + row * product.stride + column;
  Vec total[Rows][3];
#pragma GCC unroll 8
  for (Index r = 0; r < Rows; ++r) {
    for (Index u = 0; u < 3; ++u) total[r][u] = load(out + r * product.stride + u * kLanes);
  }
  for (Index p = 0; p < product.depth; ++p, right += product.stride) {
#pragma GCC unroll 8
    for (Index r = 0; r < Rows; ++r) {
      for (Index u = 0; u < 3; ++u)
        total[r][u] += left[r * product.left_stride + p] * load(right + u * kLanes);
    }
  }
#pragma GCC unroll 8
  for (Index r = 0; r < Rows; ++r) {
    for (Index u = 0; u < 3; ++u) store(out + r * product.stride + u * kLanes, total[r][u]);
  }
}

// A few columns of `right` at a time, which then stay in the second-level cache for all rows.
inline void add_product(const Product& product) {
  constexpr Index kColumns = 2 * kProductWidth;
  for (Index first = 0; first < product.columns; first += kColumns) {
    const Index last = first + kColumns < product.columns ? first + kColumns : product.columns;
    for (Index row = 0; row < product.rows;) {
      const bool whole = row + kTileRows <= product.rows;
      for (Index column = first; column < last; column += 3 * kLanes)
        (whole ? add_product_tile<kTileRows> : add_product_tile<1>)(product, row, column);
      row += whole ? kTileRows : 1;
    }
  }
}

inline double* packed_column(PackedRows packed, Index column) {
  return packed.data + column / kPad * packed.stride + column % kPad;
}

template <int Vectors>
void subtract_tile(PackedRows packed, Index row, Index column, double* c, Index stride) {
  const double* a = packed_column(packed, row);
  const double* b[Vectors];
  for (Index u = 0; u < Vectors; ++u) b[u] = packed_column(packed, column + u * kLanes);
  Vec total[kTileRows][Vectors];
#pragma GCC unroll 8
  for (Index r = 0; r < kTileRows; ++r) {
    for (Index u = 0; u < Vectors; ++u) {
      total[r][u] = Vec{};
      __builtin_prefetch(c + r * stride + column + u * kLanes, 1);
    }
  }
#pragma GCC unroll 2
  for (Index at = 0; at < packed.depth * kPad; at += kPad) {
#pragma GCC unroll 8
    for (Index r = 0; r < kTileRows; ++r) {
      for (Index u = 0; u < Vectors; ++u) total[r][u] += a[at + r] * load(b[u] + at);
    }
  }
#pragma GCC unroll 8
  for (Index r = 0; r < kTileRows; ++r) {
    double* entries = c + r * stride + column;
    for (Index u = 0; u < Vectors; ++u)
      store(entries + u * kLanes, load(entries + u * kLanes) - total[r][u]);
  }
}

inline void subtract_product(PackedRows packed, Band band) {
  for (Index column = band.begin; column < band.end; column += 3 * kLanes) {
    const Index vectors = (band.end - column) / kLanes;
    const auto tile = vectors >= 3   ? subtract_tile<3>
                      : vectors == 2 ? subtract_tile<2>
                                     : subtract_tile<1>;
    for (Index r = 0; r < kPad; r += kTileRows)
      tile(packed, band.row + r, column, band.data + r * band.stride, band.stride);
  }
}

inline void eliminate(PackedRows packed, Band band) {
  const double* triangle = band.data + band.row;
  double inverse[kPad];
  for (Index r = 0; r < kPad; ++r) inverse[r] = 1 / triangle[r * band.stride + r];
  for (Index column = band.begin; column < band.end; column += kLanes) {
    double* copy = packed_column(packed, column) + packed.depth * kPad;
    Vec x[kPad];
#pragma GCC unroll 8
    for (Index r = 0; r < kPad; ++r) {
      x[r] = load(band.data + r * band.stride + column);
#pragma GCC unroll 8
      for (Index p = 0; p < r; ++p) x[r] -= triangle[p * band.stride + r] * x[p];
      x[r] *= inverse[r];
      store(band.data + r * band.stride + column, x[r]);
      store(copy + r * kPad, x[r]);
    }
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
