// The passes over the samples that Newton's method repeats in its line searches.
#pragma once

#include "simd/kernel_ops.hpp"

namespace smkl::simd::SMKL_TARGET {

inline LineSums box_slopes(SmoothedBox loss, const double* outputs, const double* direction,
                           double step, double* coefficients) {
  Vec pull{};
  Vec curvature{};
  for (Index c = 0; c < loss.size; c += kLanes) {
    const bool whole = c + kLanes <= loss.size;
    Vec lower = whole ? load(loss.lower + c) : Vec{};
    Vec upper = whole ? load(loss.upper + c) : Vec{};
    for (Index lane = 0; !whole && c + lane < loss.size; ++lane) {
      lower[lane] = loss.lower[c + lane];
      upper[lane] = loss.upper[c + lane];
    }
    const Vec along = direction != nullptr ? load(direction + c) : splat(1);
    const Vec residual = load(loss.targets + c) - load(outputs + c) - step * along;
    const Vec slope = loss.steepness * max(upper, -lower);
    const Vec wanted =
        slope * (residual - min(max(residual, splat(-loss.epsilon)), splat(loss.epsilon)));
    const Vec granted = min(max(wanted, lower), upper);
    store(coefficients + c, granted);
    pull += granted * along;
    const Vec room = min(min(wanted - lower, upper - wanted), magnitude(wanted));
    curvature += room > 0 ? slope * along * along : Vec{};
  }
  return {sum(pull), sum(curvature)};
}

inline void decays(const double* x, double* out, Index n) {
  for (Index c = 0; c < n; c += kGroup * kLanes) {
    Group values;
    for (Index g = 0; g < kGroup; ++g) values[g] = -magnitude(load(x + c + g * kLanes));
    exp_nonpositive(values);
    for (Index g = 0; g < kGroup; ++g) store(out + c + g * kLanes, values[g]);
  }
}

}  // namespace smkl::simd::SMKL_TARGET
