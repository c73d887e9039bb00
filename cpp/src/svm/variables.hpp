// The state of the SVM's dual problem, which smo.hpp states.
#pragma once

#include "runtime/arrays.hpp"

namespace smkl::detail {

struct Variables {
  Index size() const { return std::ssize(x); }
  Variables subset(IndexSpan at) const;

  // What raising or lowering a variable adds to its gradient, or +-kBlocked at a bound.
  double rise_cost(Index i) const {
    return x[i] >= upper[i] ? simd::kBlocked : x[i] >= 0 ? epsilon : -epsilon;
  }
  double fall_cost(Index i) const {
    return x[i] <= lower[i] ? -simd::kBlocked : x[i] > 0 ? epsilon : -epsilon;
  }
  // The nearest bound or kink above and below.
  double ceiling(Index i) const { return x[i] < 0 && epsilon > 0 ? 0 : upper[i]; }
  double floor(Index i) const { return x[i] > 0 && epsilon > 0 ? 0 : lower[i]; }

  bool is_free(Index i) const {
    return x[i] > lower[i] && x[i] < upper[i] && (x[i] != 0 || epsilon == 0);
  }
  Indices free() const;

  struct Extremes {
    double lowest_rise;
    double highest_fall;
    double violation() const { return highest_fall - lowest_rise; }
  };
  Extremes extremes() const;

  // Positive for a variable that is part of a violating pair.
  double urgency(Index i, Extremes extremes) const {
    return std::max(extremes.highest_fall - gradient[i] - rise_cost(i),
                    gradient[i] + fall_cost(i) - extremes.lowest_rise);
  }

  // At most `limit` variables, in order: `newcomers` of the worst violators at a bound, and as many
  // free ones as there is room for. Both directions get equal shares, so that pairs can move.
  Indices working_set(Index limit, Index newcomers) const;

  Vector x;
  Vector gradient;  // Kx - targets. It may be padded past size().
  Vector lower;
  Vector upper;
  Vector diagonal;
  double epsilon = 0;
};

}  // namespace smkl::detail
