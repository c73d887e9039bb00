// A task with a box loss, in the form that solvers on factors share.
#pragma once

#include "machines/losses.hpp"

namespace smkl::detail {

struct FactoredTask {
  FactoredTask(const Task& task, Index n_samples, double C)
      : samples(checked_samples(task, n_samples)), loss(box_loss_of(task)) {
    set_cost(C);
  }

  void set_cost(double C) {
    loss.set_cost(C);
    total_range = sum(loss.upper) - sum(loss.lower);
    lower = aligned(loss.lower);
    upper = aligned(loss.upper);
    for (AlignedVector* bounds : {&lower, &upper})
      bounds->resize(round_up(loss.size(), simd::kPad));
  }

  // Feasible coefficients of the constant model that treat all samples alike.
  Vector even_coefficients() const {
    Vector v(loss.size());
    for (Index i = 0; i < loss.size(); ++i)
      v[i] = loss.targets[i] > loss.constant + loss.epsilon || lower[i] == 0   ? upper[i]
             : loss.targets[i] < loss.constant - loss.epsilon || upper[i] == 0 ? lower[i]
                                                                               : 0;
    balance(v);
    return v;
  }

  // Shrinks the heavier side, so that the sum is 0.
  static void balance(Vector& v) {
    const double excess = exact_sum(v);
    const double heavier = (length_of(v) + std::abs(excess)) / 2;
    const double kept = heavier > 0 ? std::max(0.0, 1 - std::abs(excess) / heavier) : 0;
    for (double& value : v) value *= value * excess > 0 ? kept : 1;
  }

  Indices samples;
  BoxLoss loss;
  double total_range = 0;  // Of all boxes.
  AlignedVector lower;     // Padded with zeros.
  AlignedVector upper;
};

}  // namespace smkl::detail
