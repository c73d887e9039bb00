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
  Vector weights_on(IndexSpan others) const {
    Vector weights;
    for (const Index j : others) {
      const Index place = place_in(kernels, j);
      weights.push_back(place < 0 ? 0 : state.beta[place]);
    }
    return weights;
  }

  Indices kernels;    // Sorted.
  NewtonState state;  // After SMO it has only the weights and the coefficients.
  std::shared_ptr<const QuadraticModel> model = {};
  // For a leaf on factors, the point of the job's value, without coefficients.
  NewtonState best = {};
  bool is_close = false;  // Whether it is known to lie near the solution of whoever starts from it.
};

using PointPointer = std::shared_ptr<const Point>;

// Newton's method never takes a weight all the way to 0.
constexpr double kFadedWeight = 1e-4;
// Enough to put partial supports in order.
constexpr double kScoutTol = 0.01;

struct Job {
  Restriction restriction;
  PointPointer start = {};
  double bound = -kInfinity;  // One that is known. The answer raises it.
  Aim aim = Aim::decision;
  bool is_scout = false;  // A rough answer will do, and its model is not kept.
  // Whether the solver on all kernels is to take it, with its pool of cuts.
  bool shared = false;
  double bar = kInfinity;  // The objective to beat, if that is lower than the leaders' bar.

  PointPointer point = {};
  double value = kInfinity;  // An estimate of the relaxation's value, from above.
  PartialCut cut = {};       // The best one, and its coefficients.
  std::vector<Vector> coefficients = {};
  Evaluation model = {};         // Of a leaf, if it is exact.
  double objective = kInfinity;  // Of that model, or of one that was found before.
  Index solves = 0;
  double cycles = 0;
};

}  // namespace smkl::detail
