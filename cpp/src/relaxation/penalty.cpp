#include "relaxation/penalty.hpp"

namespace smkl::detail {

Penalty::Penalty(double lambda, const Restriction& restriction, IndexSpan kernels, Values weights)
    : lambda_(lambda),
      pooled_(kernels.size()),
      gradient_(kernels.size()),
      selection_(kernels.size()) {
  Indices free;
  for (Index a = 0; a < std::ssize(kernels); ++a) {
    if (restriction.is_free(kernels[a])) free.push_back(a);
  }
  double level = 0;
  const Index slots = restriction.slots();
  if (std::ssize(free) > slots) {
    double tail = 0;
    for (const Index a : free) {
      pooled_[a] = 1;
      tail += weights[a];
    }
    Index large = 0;
    for (const Index a : top(weights, free, slots - 1)) {
      if (weights[a] * real(slots - large) <= tail) break;
      tail = std::max(0.0, tail - weights[a]);
      pooled_[a] = 0;
      ++large;
    }
    pooled_slots_ = real(slots - large);
    level = tail / pooled_slots_;
  }
  for (Index a = 0; a < std::ssize(kernels); ++a) {
    const double effective = pooled_[a] != 0 ? level : weights[a];
    gradient_[a] = 2 * lambda * effective;
    value_ += lambda * effective * weights[a];
    selection_[a] = weights[a] > 0 ? weights[a] / std::max(effective, weights[a]) : 0;
  }
}

double Penalty::curvature(Index a, Index b) const {
  if (pooled_[a] != 0 && pooled_[b] != 0) return 2 * lambda_ / pooled_slots_;
  return a == b ? 2 * lambda_ : 0;
}

double penalty_of(double lambda, const Restriction& restriction, Values weights) {
  const Indices support = nonzeros(weights);
  return Penalty(lambda, restriction, support, gather(weights, support)).value();
}

}  // namespace smkl::detail
