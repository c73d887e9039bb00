// The state of the SVM's dual problem, which smo.hpp states.
#pragma once

#include "runtime/arrays.hpp"

namespace smkl::detail {

struct Variables {
  static constexpr double kBlockedIf[] = {0, simd::kBlocked};
  static constexpr double kSignIf[] = {-1, 1};

  Index size() const { return std::ssize(x); }
  Variables subset(IndexSpan at) const;

  // What raising or lowering a variable adds to its gradient, or +-kBlocked at a bound. They are
  // looked up, because branches here would be mispredicted half the time.
  double rise_cost(Index i) const {
    return kBlockedIf[x[i] >= upper[i]] + kSignIf[x[i] >= 0] * epsilon;
  }
  double fall_cost(Index i) const {
    return kSignIf[x[i] > 0] * epsilon - kBlockedIf[x[i] <= lower[i]];
  }
  // The nearest bound or kink above and below.
  double ceiling(Index i) const { return x[i] < 0 && epsilon > 0 ? 0 : upper[i]; }
  double floor(Index i) const { return x[i] > 0 && epsilon > 0 ? 0 : lower[i]; }

  bool is_free(Index i) const {
    return std::min({x[i] - lower[i], upper[i] - x[i], epsilon > 0 ? std::abs(x[i]) : 1}) > 0;
  }
  Indices free() const;

  struct Extremes {
    double lowest_rise;
    double highest_fall;
    double violation() const { return highest_fall - lowest_rise; }
  };
  Extremes extremes() const;

  // The slope that the free variables share at a solution. It is minus the intercept.
  double level() const;

  // Between the primal and the dual value, or these variables' share of it.
  double gap() const;

  // Positive for a variable that is part of a violating pair.
  double urgency(Index i, Extremes extremes) const {
    return std::max(extremes.highest_fall - gradient[i] - rise_cost(i),
                    gradient[i] + fall_cost(i) - extremes.lowest_rise);
  }

  // At most `limit` variables, in order: the free ones, and the worst violators at a bound with a
  // few that nearly are. Both directions get a share of each, so that pairs can move.
  // The flag says that some of those were left out.
  std::pair<Indices, bool> working_set(Index limit) const;

  Vector x;
  AlignedVector gradient;  // Kx - targets. It may be padded past size().
  Vector lower;
  Vector upper;
  AlignedVector diagonal;
  double epsilon = 0;
};

}  // namespace smkl::detail
