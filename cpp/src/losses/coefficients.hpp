// What holds for the signed coefficients v of a task under any loss. They must sum to 0.
#pragma once

#include "runtime/arrays.hpp"

namespace smkl::detail {

// The share by which v must shrink on one side to sum to 0 exactly, and not only to rounding.
inline double imbalance_of(Values v) {
  const double length = length_of(v);
  return length > 0 ? 2 * std::abs(exact_sum(v)) / length + 2 * kRoundoff : 0;
}

// Shrinks the heavier side, so that the sum is 0.
inline void balance(Vector& v) {
  const double excess = exact_sum(v);
  const double heavier = (length_of(v) + std::abs(excess)) / 2;
  const double kept = heavier > 0 ? std::max(0.0, 1 - std::abs(excess) / heavier) : 0;
  const double factors[] = {1, kept};  // A branch on the sign would be guessed wrong half the time.
  for (double& value : v) value *= factors[value * excess > 0 ? 1 : 0];
}

// A kernel's defect on a task's samples, or nothing for none. A sample that is listed twice meets
// it with both coefficients together.
inline Vector defect_on(IndexSpan samples, Values defect) {
  if (defect.empty()) return {};
  Vector listings(defect.size());
  for (const Index sample : samples) ++listings[sample];
  Vector own;
  for (const Index sample : samples) own.push_back(defect[sample] * listings[sample]);
  return own;
}

struct Rival {
  double value = 0;
  double error = 0;     // From the errors of the outputs,
  double rounding = 0;  // and from its own formula.
};

// K v on a task's samples, and how far off each value may be.
struct TrainingOutputs {
  Vector values;
  Vector errors = {};              // Empty for none.
  double least_form = -kInfinity;  // At most v'Kv, where that is known better than from these.
  std::vector<Rival> rivals = {};  // Only of a coupled task.
};

}  // namespace smkl::detail
