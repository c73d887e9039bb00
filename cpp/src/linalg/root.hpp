// Newton's method in one variable, kept within a bracket.
#pragma once

#include "runtime/arrays.hpp"

namespace smkl::detail {

// A line search may end once the slope is this share of what it was at the start.
constexpr double kLineAccuracy = 0.05;

// Where a rising function with the given (value, slope) crosses 0, from a guess in [low, high]. The
// first step is at most `stride` long.
template <class Function>
double find_root(const Function& function, double guess, double low, double high, double tolerance,
                 double stride) {
  constexpr Index kMaxSteps = 100;
  double last_move = kInfinity;
  double earlier_move = kInfinity;
  for (Index step = 1;; ++step) {
    const auto [value, slope] = function(guess);
    (value > 0 ? high : low) = guess;
    if (!(std::abs(value) > tolerance) || !(low < high) || step == kMaxSteps) return guess;
    // Newton's steps crawl down an exponential. If they fail to shrink, strides and halving take
    // over.
    const bool crawls = std::abs(value / slope) > earlier_move / 2;
    double next = guess - (crawls ? std::copysign(stride, value)
                                  : std::clamp(value / slope, -stride, stride));
    stride *= 2;
    if (!(next > low && next < high)) next = (low + high) / 2;
    if (!(next > low && next < high)) return guess;
    earlier_move = last_move;
    last_move = std::abs(next - guess);
    guess = next;
  }
}

}  // namespace smkl::detail
