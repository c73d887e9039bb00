// Between samples and the polynomials of their cells.
#pragma once

#include "simd/vector.hpp"

namespace smkl::simd::SMKL_TARGET {

// Two lanes serve every target: the work for one sample is too short for more.
using Pair = double __attribute__((vector_size(16)));

inline Pair load_pair(const double* p) {
  Pair x;
  __builtin_memcpy(&x, p, sizeof x);
  return x;
}

inline void add_from_rows(PlacedSamples placed, const double* rows, double* out) {
  for (Index a = 0; a < placed.count; ++a) {
    const Index row = placed.row_of[placed.samples[a]];
    if (row >= placed.in_cells) {
      out[a] += rows[row];
      continue;
    }
    const double t = placed.offsets[placed.samples[a]];
    Pair halves = load_pair(rows + row + kCellNodes - 2);  // The even powers, and the odd ones.
    for (Index k = kCellNodes - 4; k >= 0; k -= 2)
      halves = halves * (t * t) + load_pair(rows + row + k);
    out[a] += halves[0] + t * halves[1];
  }
}

inline void add_to_rows(PlacedSamples placed, const double* values, double* rows) {
  for (Index a = 0; a < placed.count; ++a) {
    const Index row = placed.row_of[placed.samples[a]];
    if (row >= placed.in_cells) {
      rows[row] += values[a];
      continue;
    }
    const double t = placed.offsets[placed.samples[a]];
    Pair terms = {values[a], values[a] * t};
    for (Index k = 0; k < kCellNodes; k += 2, terms *= t * t) {
      const Pair total = load_pair(rows + row + k) + terms;
      __builtin_memcpy(rows + row + k, &total, sizeof total);
    }
  }
}

}  // namespace smkl::simd::SMKL_TARGET
