// Dot products and the other feature sums from which kernels are built.
#pragma once

#include "simd/vector.hpp"

namespace smkl::simd::SMKL_TARGET {

// x is never 0: rows hold no zeros. For the minimum, both must be positive parts.
template <Overlap Kind>
Vec add_overlap(Vec total, double x, Vec z) {
  if constexpr (Kind == Overlap::product) {
    return total + x * z;
  } else if constexpr (Kind == Overlap::minimum) {
    return total + min(splat(x), z);
  } else {
    return total + x * (2 * z / (x + z));
  }
}

template <Overlap Kind>
double add_overlap(double total, double x, double z) {
  if constexpr (Kind == Overlap::product) return total + x * z;
  if (Kind == Overlap::minimum && (x < 0) != (z < 0)) return total;
  return add_overlap<Kind>(splat(total), __builtin_fabs(x), splat(__builtin_fabs(z)))[0];
}

template <Overlap Kind>
void overlap_row(SparseRow row, const double* strip, double* out) {
  constexpr Index kVectors = kLanes == 8 ? 4 : 8;
  for (Index first = 0; first < kStrip; first += kVectors * kLanes) {
    Vec total[kVectors] = {};
    for (Index e = 0; e < row.size; ++e) {
      double x = row.values[e];
      Index place = row.features[e];
      if constexpr (Kind == Overlap::minimum) {
        place += place + Index(__builtin_bit_cast(std::uint64_t, x) >> 63U);
        x = __builtin_fabs(x);
      }
      const double* z = strip + place * kStrip + first;
      for (Index u = 0; u < kVectors; ++u)
        total[u] = add_overlap<Kind>(total[u], x, load(z + u * kLanes));
    }
    for (Index u = 0; u < kVectors; ++u) store(out + first + u * kLanes, total[u]);
  }
}

// Rows without zeros share each load, which matters once a strip outgrows the first-level cache.
inline void multiply_four_full_rows(const SparseRow* rows, const double* strip, double* out,
                                    Index out_stride) {
  for (Index first = 0; first < kStrip; first += 2 * kLanes) {
    Vec total[4][2] = {};
    for (Index f = 0; f < rows[0].size; ++f) {
      const double* z = strip + f * kStrip + first;
      for (Index r = 0; r < 4; ++r) {
        total[r][0] += rows[r].values[f] * load(z);
        total[r][1] += rows[r].values[f] * load(z + kLanes);
      }
    }
    for (Index r = 0; r < 4; ++r) {
      store(out + r * out_stride + first, total[r][0]);
      store(out + r * out_stride + first + kLanes, total[r][1]);
    }
  }
}

template <Overlap Kind>
void overlap_strips_as(const SparseRow* rows, Index count, const double* packed, Index width,
                       Index strips, double* out, Index out_stride) {
  bool full = Kind == Overlap::product;
  for (Index r = 0; r < count; ++r) full = full && rows[r].size == width;
  for (Index s = 0; s < strips; ++s) {
    const double* strip = packed + s * width * kStrip;
    double* corner = out + s * kStrip;
    Index r = 0;
    for (; full && r + 4 <= count; r += 4) {
      multiply_four_full_rows(rows + r, strip, corner + r * out_stride, out_stride);
    }
    for (; r < count; ++r) overlap_row<Kind>(rows[r], strip, corner + r * out_stride);
  }
}

template <Overlap Kind>
void overlap_columns_as(SparseRow row, const std::int32_t* starts, const std::int32_t* samples,
                        const double* values, double* out) {
  for (Index e = 0; e < row.size; ++e) {
    const double x = row.values[e];
    const std::int32_t* range = starts + row.features[e];
    for (Index at = range[0]; at < range[1]; ++at) {
      out[samples[at]] = add_overlap<Kind>(out[samples[at]], x, values[at]);
    }
  }
}

template <Overlap Kind>
double self_overlap_as(SparseRow row) {
  double total = 0;
  for (Index e = 0; e < row.size; ++e) {
    total = add_overlap<Kind>(total, row.values[e], row.values[e]);
  }
  return total;
}

template <class Function>
Function pick(Overlap kind, Function product, Function minimum, Function harmonic) {
  if (kind == Overlap::product) return product;
  return kind == Overlap::minimum ? minimum : harmonic;
}

inline void overlap_strips(Overlap kind, const SparseRow* rows, Index count, const double* packed,
                           Index width, Index strips, double* out, Index out_stride) {
  pick(kind, overlap_strips_as<Overlap::product>, overlap_strips_as<Overlap::minimum>,
       overlap_strips_as<Overlap::harmonic>)(rows, count, packed, width, strips, out, out_stride);
}

inline void overlap_columns(Overlap kind, SparseRow row, const std::int32_t* starts,
                            const std::int32_t* samples, const double* values, double* out) {
  pick(kind, overlap_columns_as<Overlap::product>, overlap_columns_as<Overlap::minimum>,
       overlap_columns_as<Overlap::harmonic>)(row, starts, samples, values, out);
}

inline double self_overlap(Overlap kind, SparseRow row) {
  return pick(kind, self_overlap_as<Overlap::product>, self_overlap_as<Overlap::minimum>,
              self_overlap_as<Overlap::harmonic>)(row);
}

}  // namespace smkl::simd::SMKL_TARGET
