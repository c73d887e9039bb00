// The convex problem at a node, by steps in the kernel weights with a whole inner solve at each:
// minimise value(beta) + penalty(beta) over the allowed simplex. At the root, and for positive
// semidefinite kernels, that is the paper's relaxation (14).
#pragma once

#include "relaxation/evaluator.hpp"
#include "relaxation/node.hpp"

namespace smkl::detail {

// Weights to start from, and the model that they came with, if any. The weights may be empty, or
// break the restriction.
struct WarmStart {
  Vector weights;
  std::shared_ptr<const QuadraticModel> model;
};

struct Descent {
  std::function<void()> on_step = {};
  Bound bound;
  WarmStart point;
  double value = kInfinity;  // An estimate of the objective at `point`.
  Status status = Status::converged;
  Evaluation best = {};  // The one with the least primal value and penalty.
};

// `descent` holds a valid bound at every moment, so that it survives an interrupt.
void descend(const Problem& problem, Evaluator& evaluator, Incumbents& incumbents, const Node& node,
             const WarmStart& start, Descent& descent);

}  // namespace smkl::detail
