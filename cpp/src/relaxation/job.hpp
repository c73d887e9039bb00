// A request to bound a set of supports, and its answer.
#pragma once

#include "machines/newton.hpp"
#include "relaxation/cover.hpp"
#include "relaxation/leaders.hpp"
#include "relaxation/node_solver.hpp"

namespace smkl::detail {

// Where a solve ended, for others to start from.
struct Point {
  // The weights on other kernels, with 0 for those that it lacks.
  Vector weights_on(IndexSpan others) const;

  Indices kernels;    // Sorted.
  NewtonState state;  // After SMO it has only the weights and the coefficients.
  std::shared_ptr<const QuadraticModel> model = {};
};

using PointPointer = std::shared_ptr<const Point>;

struct Job {
  Restriction restriction;
  PointPointer start = {};
  double bound = -kInfinity;  // One that is known. The answer raises it.
  Aim aim = Aim::decision;
  // A scout only compares supports: it stops at this cutoff and tol, and its model is not kept.
  double scout_cutoff = kInfinity;
  double scout_tol = 0;
  bool is_scout() const { return scout_tol > 0; }
  // Whether the solver on all kernels is to take it, with its pool of cuts.
  bool shared = false;

  PointPointer point = {};
  double value = kInfinity;  // An estimate of the relaxation's value, from above.
  PartialCut cut = {};       // The best one, and its coefficients.
  std::vector<Vector> coefficients = {};
  Evaluation model = {};  // Of a leaf, if it is exact.
  Index solves = 0;
  double cycles = 0;
};

}  // namespace smkl::detail
