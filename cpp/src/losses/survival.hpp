// What follows from the log risks of a task with censored times.
#pragma once

#include "runtime/arrays.hpp"
#include "smkl/svm.hpp"

namespace smkl::detail {

// The distinct times, and the log of Breslow's estimate of the hazard at each, for a log risk of 0.
std::pair<Vector, Vector> breslow(const Task& task, Values risks);
inline double log_of_sum(double a, double b) {
  const auto [low, high] = std::minmax(a, b);
  return low > -kInfinity ? high + std::log1p(std::exp(low - high)) : high;
}

// For Harrell's C: the weight of the pairs that are in order, with ties in risk as half, and of all
// that can be compared. A pair weighs the product of its samples' weights.
std::pair<double, double> concordance(const Task& task, Values risks);

}  // namespace smkl::detail
