// What the formulas for classes share: y is -1 or +1, and the output is the log of the odds of +1.
// The size of the slope is the probability that the model gives to the other side.
#pragma once

#include "losses/smooth_loss.hpp"

namespace smkl::detail {

// The library's log1p is three times as slow as its log, and is needed only near 0.
inline double log_of_one_plus(double x) {
  return std::abs(x) > 0.01 ? std::log(1 + x) : std::log1p(x);
}

struct LogOdds {
  static constexpr bool kIsQuadratic = false;
  static constexpr double kCycles = 30;

  static double surprise(double y, double f, double decay) {
    return std::max(-y * f, 0.0) + log_of_one_plus(decay);
  }
  // The numerator is the decay on the right side and 1 on the wrong one, without a branch.
  static double slope(double y, double f, double decay) {
    return y * std::max(decay, 0.5 - std::copysign(0.5, y * f)) / (1 + decay);
  }
  static double curvature(double y, double u) { return std::max(0.0, y * u * (1 - y * u)); }
  static std::pair<double, double> slopes(double y) { return {std::min(y, 0.0), std::max(y, 0.0)}; }
  static double blur(double /*y*/) { return 0; }
};

}  // namespace smkl::detail
