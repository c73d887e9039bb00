// The two passes of an SMO step. Each candidate carries its index in its lowest mantissa bits,
// so a plain minimum or maximum finds the winner without a branch.
#pragma once

#include "simd/vector.hpp"

namespace smkl::simd::SMKL_TARGET {

constexpr std::uint64_t kTagMask = kMaxBlock - 1;

inline Bits first_tags() {
  Bits tags{};
  for (Index lane = 0; lane < kLanes; ++lane) tags[lane] = lane;
  return tags;
}

inline Vec tagged(Vec x, Bits tags) { return from_bits((bits(x) & ~kTagMask) | tags); }

inline Index tag_of(double x) {
  return static_cast<Index>(__builtin_bit_cast(std::uint64_t, x) & kTagMask);
}

// 1 / x within 6%, from the exponent and mantissa bits. That is enough to rank pairs.
inline Vec rough_reciprocal(Vec x) { return from_bits(0x7FDE623822FC16E6ULL - bits(x)); }

inline Index step_and_select(double* gradient, const double* rise_cost, const double* rising,
                             const double* falling, double step, Index n) {
  Bits tags = first_tags();
  Vec least = splat(2 * kBlocked);
  const auto visit = [&](Index c, Vec difference) {
    const Vec updated = load(gradient + c) + step * difference;
    store(gradient + c, updated);
    least = min(tagged(updated + load(rise_cost + c), tags), least);
    tags += kLanes;
  };
  Index c = 0;
  for (; c + kLanes <= n; c += kLanes) visit(c, load(rising + c) - load(falling + c));
  if (c < n) visit(c, load_first(rising + c, n - c) - load_first(falling + c, n - c));
  return tag_of(smallest(least));
}

inline Partner select_partner(const double* gradient, const double* fall_cost,
                              const double* diagonal, const double* row, double slope,
                              double own_diagonal, Index n) {
  const Vec flattest = splat(1e-12 * __builtin_fabs(own_diagonal) + 1e-100);
  Bits tags = first_tags();
  Vec best{};
  Vec widest{};
  const auto visit = [&](Index c, Vec entries) {
    const Vec gain = max(load(gradient + c) + load(fall_cost + c) - slope, Vec{});
    const Vec curvature = max(load(diagonal + c) + own_diagonal - 2 * entries, flattest);
    best = max(tagged(gain * gain * rough_reciprocal(curvature), tags), best);
    widest = max(gain, widest);
    tags += kLanes;
  };
  Index c = 0;
  for (; c + kLanes <= n; c += kLanes) visit(c, load(row + c));
  if (c < n) visit(c, load_first(row + c, n - c));
  return {tag_of(largest(best)), largest(widest)};
}

}  // namespace smkl::simd::SMKL_TARGET
