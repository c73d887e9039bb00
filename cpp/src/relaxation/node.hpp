// A request to bound a set of supports, and its answer.
#pragma once

#include "machines/newton.hpp"
#include "relaxation/cover.hpp"
#include "relaxation/quadratic_model.hpp"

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
  NewtonState state;  // After a solve on rows it has only the weights and the coefficients.
  std::shared_ptr<const QuadraticModel> model = {};
  // For a leaf on factors, the point of the result's value, without coefficients.
  NewtonState best = {};
};

using PointPointer = std::shared_ptr<const Point>;

// Newton's method never takes a weight all the way to 0.
constexpr double kFadedWeight = 1e-4;
// The relative gap that is enough to put partial supports in order.
constexpr double kRankingGap = 0.01;

enum class Aim {
  value,     // Solve to the tolerance.
  decision,  // Stop as soon as the node is known to be pruned, or to need branching.
  ranking,   // A rough value will do, and no model is kept.
};

struct Node {
  // Whether its answer is a model that may become an incumbent.
  bool gives_model() const { return restriction.is_leaf() && aim != Aim::ranking; }

  Restriction restriction;
  PointPointer start = {};
  double bound = -kInfinity;  // One that is known.
  Aim aim = Aim::decision;
  // Whether its cuts are to cover all kernels, so that later nodes can use them. Only for rows.
  bool pools_cuts = false;
  double to_beat = kInfinity;  // An objective, if that is lower than the incumbents'.
};

struct NodeResult {
  double bound = -kInfinity;
  double value = kInfinity;  // An estimate of the relaxation's value, from above.
  PointPointer point = {};
  PartialCut cut = {};  // The best one, and its coefficients.
  std::vector<Vector> coefficients = {};
  Evaluation model = {};         // Of a leaf, if it is exact.
  double objective = kInfinity;  // Of that model.
  Index solves = 0;
  double cycles = 0;
};

}  // namespace smkl::detail
