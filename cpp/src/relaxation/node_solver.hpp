// The convex problem at a node: minimise SVM(beta) + penalty(beta) over the allowed simplex. At the
// root, and for positive semidefinite kernels, its value is that of the paper's relaxation (14).
#pragma once

#include "relaxation/session.hpp"

namespace smkl::detail {

enum class Aim {
  value,     // Solve to the tolerance.
  decision,  // Stop as soon as the node is known to be pruned, or to need branching.
};

struct NodeSolution {
  Bound bound;
  WarmStart point;
  double value = kInfinity;  // An estimate of the objective at `point`.
  Status status = Status::converged;
  Evaluation best = {};  // The one with the least primal value and penalty.
};

// `start.weights` may be empty, or break the restriction. `solution` holds a valid bound at every
// moment, so it survives an interrupt; a bound that it holds on entry is kept.
void solve_node(Session& session, const Restriction& restriction, const WarmStart& start, Aim aim,
                NodeSolution& solution);

}  // namespace smkl::detail
