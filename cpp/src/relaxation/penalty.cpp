#include "relaxation/penalty.hpp"

#include "linalg/quadratic_program.hpp"

namespace smkl::detail {
namespace {
constexpr Index kMaxPieces = 20;
constexpr int kHalvings = 12;
}  // namespace

Penalty::Penalty(double lambda, const Restriction& restriction, IndexSpan kernels, Values weights)
    : lambda_(lambda),
      pooled_(kernels.size()),
      gradient_(kernels.size()),
      selection_(kernels.size()) {
  Indices free;
  for (Index a = 0; a < std::ssize(kernels); ++a) {
    if (!contains(restriction.certain(), kernels[a])) free.push_back(a);
  }
  double level = 0;
  const Index slots = restriction.places();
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

// Newton's method over the pieces: minimise on the current one, then search along the way there.
Vector minimize_penalized(Values hessian, Values linear, Vector x, double lambda,
                          const Restriction& restriction, IndexSpan kernels) {
  const Index size = std::ssize(x);
  const auto penalty_at = [&](Values weights) {
    return Penalty(lambda, restriction, kernels, weights);
  };
  for (Index round = 0; round < kMaxPieces; ++round) {
    const Penalty piece = penalty_at(x);
    Vector curved(hessian.begin(), hessian.end());
    for (Index at = 0; at < size * size; ++at) curved[at] += piece.curvature(at / size, at % size);
    const Vector target = minimize_quadratic(curved, linear, x, Total::fixed);
    if (lambda == 0 || penalty_at(target).same_piece(piece)) {
      x = target;
      break;
    }
    Vector direction = target;
    add_scaled(-1, x, direction);
    const Vector bent = times(hessian, direction);
    const double start = dot(bent, x) + dot(linear, direction);
    const double curvature = dot(bent, direction);
    const auto rising = [&](double share) {
      return start + share * curvature +
                 dot(penalty_at(blend(x, target, share)).gradient(), direction) >
             0;
    };
    double low = 0;
    double high = 1;
    for (int halving = rising(1) ? 0 : kHalvings; halving < kHalvings; ++halving) {
      const double middle = (low + high) / 2;
      (rising(middle) ? high : low) = middle;
    }
    x = blend(x, target, high);
    if (high * high * dot(direction, direction) < 1e-14) break;
  }
  return normalized(x);
}

}  // namespace smkl::detail
