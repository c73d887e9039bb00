// The pass over the samples that Newton's method repeats in its line searches.
#pragma once

#include "simd/vector.hpp"

namespace smkl::simd::SMKL_TARGET {

inline LineSums respond(RoundedLoss loss, const double* direction, double step,
                        double* coefficients) {
  Vec pull{};
  Vec curvature{};
  for (Index c = 0; c < loss.size; c += kLanes) {
    const Vec along = load(direction + c);
    const Vec lower = load(loss.lower + c);
    const Vec upper = load(loss.upper + c);
    const Vec residual = load(loss.residuals + c) - step * along;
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

}  // namespace smkl::simd::SMKL_TARGET
