// Every cut found so far. Cuts hold for any lambda, any k, any node and any larger C.
#pragma once

#include <deque>

#include "machines/inner_problem.hpp"
#include "relaxation/projection.hpp"

namespace smkl::detail {

// Cuts with shares that sum to at most 1. The same mix of their coefficients is feasible.
using Mixture = std::vector<std::pair<CutPointer, double>>;

struct Bound {
  double value = -kInfinity;
  Mixture proof;
};

struct PoolBound {
  Bound bound;
  Vector weights;  // Where the cuts put the minimum.
};

class CutPool {
 public:
  // Forgets the oldest cuts once they take too much memory.
  void add(CutPointer cut);
  void clear() { cuts_.clear(); }
  bool empty() const { return cuts_.empty(); }

  // The best bound from mixing cuts, searched for around the weights `near`. Stops on reaching
  // `enough`. It is valid however well the search went, because GSSP evaluates it.
  PoolBound bound(double lambda, const Restriction& restriction, Values near, double enough) const;

 private:
  Vector values_at(Values weights, Values shrinkage) const;
  PoolBound ascend(double lambda, const Restriction& restriction, Index first,
                   Values shrinkage) const;

  std::deque<CutPointer> cuts_;
};

// The coefficients of a mixture, task by task.
std::vector<Vector> mixed_coefficients(const Mixture& mixture);

}  // namespace smkl::detail
