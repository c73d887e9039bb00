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

  Indices samples;
  BoxLoss loss;
  double total_range = 0;  // Of all boxes.
  AlignedVector lower;     // Padded with zeros.
  AlignedVector upper;
};

}  // namespace smkl::detail
