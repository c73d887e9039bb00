// Kernel values from overlaps.
#pragma once

#include "simd/vector.hpp"

namespace smkl::simd::SMKL_TARGET {

// Vectors evaluated in step, to hide the latency of the polynomial in exp.
constexpr Index kGroup = kLanes == 4 ? 8 : 4;
using Group = Vec[kGroup];

// ln 2 in two parts, the first so short that its multiples are exact.
constexpr double kLn2High = 6.93147180369123816490e-01;
constexpr double kLn2Low = 1.90821492927058770002e-10;

#if defined(SMKL_AVX512)
// exp(x) for x <= 0, within 1e-15. Below -700 it gives 0, not a denormal. One instruction looks up
// 2^(i/16), which leaves a short series.
inline __attribute__((always_inline)) void exp_nonpositive(Group& x) {
  constexpr double kRounder = 6755399441055744.0 / 16;  // Leaves sixteenths in the low bits.
  constexpr Vec kLow = {1.0,
                        1.0442737824274138,
                        1.0905077326652577,
                        1.1387886347566916,
                        1.189207115002721,
                        1.241857812073484,
                        1.2968395546510096,
                        1.3542555469368927};
  constexpr Vec kHigh = {1.4142135623730951, 1.4768261459394993, 1.5422108254079407,
                         1.6104903319492543, 1.681792830507429,  1.7562521603732995,
                         1.8340080864093424, 1.9152065613971474};
  // 1 + r p(r), where p interpolates (exp(r) - 1) / r at the Chebyshev nodes of |r| <= ln(2) / 32.
  constexpr double kSeries[] = {0.0013889063440655327, 0.008333472974951229, 0.041666666663595475,
                                0.16666666664209706,   0.5000000000000001,   1.0000000000000007};
#pragma GCC unroll 8
  for (Vec& value : x) {
    const Vec rounded = value * 1.4426950408889634 + kRounder;
    const Vec exponent = rounded - kRounder;
    const Vec r = value - exponent * kLn2High - exponent * kLn2Low;
    const Vec step = _mm512_permutex2var_pd(kLow, _mm512_castpd_si512(rounded), kHigh);
    Vec series = splat(kSeries[0]);
    for (Index term = 1; term < 6; ++term) series = series * r + kSeries[term];
    value = _mm512_maskz_scalef_pd(_mm512_cmp_pd_mask(value, splat(-700), _CMP_NLT_UQ),
                                   series * r * step + step, exponent);
  }
}

// Two Newton steps from a 14-bit estimate are much quicker than a division of eight lanes.
inline Vec quotient(Vec a, Vec b) {
  Vec inverse = _mm512_maskz_rcp14_pd(kAll, b);
  inverse += inverse * (1 - b * inverse);
  const Vec rough = a * inverse;
  return rough + inverse * (a - b * rough);
}
#else
// exp(x) for x <= 0, within 1e-15. Below -700 it gives 0, not a denormal.
inline __attribute__((always_inline)) void exp_nonpositive(Group& x) {
  constexpr double kRounder = 6755399441055744.0 + 1023;  // Leaves the biased exponent in low bits.
  // 1 + r p(r), where p interpolates (exp(r) - 1) / r at the Chebyshev nodes of |r| <= ln(2) / 2.
  constexpr double kLeading = 2.7620075879983367e-07;
  constexpr double kSeries[] = {2.7632640675430236e-06, 2.4801521322368692e-05,
                                0.0001984119064754424,  0.0013888888917196719,
                                0.008333333367311603,   0.041666666666624164,
                                0.16666666666615648,    0.5000000000000001,
                                1.0000000000000013,     1.0};
  Group power;
  Group series;
  for (Index u = 0; u < kGroup; ++u) {
    const Vec clamped = max(splat(-701), x[u]);
    const Vec rounded = clamped * 1.4426950408889634 + kRounder;
    const Vec exponent = rounded - kRounder;
    power[u] = x[u] < -700 ? Vec{} : from_bits(bits(rounded) << 52U);
    x[u] = clamped - exponent * kLn2High - exponent * kLn2Low;
    series[u] = splat(kLeading);
  }
#pragma GCC unroll 12
  for (const double coefficient : kSeries) {
    for (Index u = 0; u < kGroup; ++u) series[u] = series[u] * x[u] + coefficient;
  }
  for (Index u = 0; u < kGroup; ++u) x[u] = series[u] * power[u];
}

inline Vec quotient(Vec a, Vec b) { return a / b; }
#endif

inline __attribute__((always_inline)) void raise(Group& x, int degree) {
  Group base;
  for (Index u = 0; u < kGroup; ++u) base[u] = x[u];
  for (int bit = 30 - __builtin_clz(degree); bit >= 0; --bit) {
    for (Vec& value : x) value *= value;
    if (((degree >> bit) & 1) == 0) continue;
    for (Index u = 0; u < kGroup; ++u) x[u] *= base[u];
  }
}

inline __attribute__((always_inline)) void hyperbolic_tangent(Group& x) {
  Bits sign[kGroup];
  for (Index u = 0; u < kGroup; ++u) {
    sign[u] = bits(x[u]) & (1ULL << 63U);
    x[u] = -2 * from_bits(bits(x[u]) ^ sign[u]);
  }
  exp_nonpositive(x);
  for (Index u = 0; u < kGroup; ++u) x[u] = from_bits(bits(quotient(1 - x[u], 1 + x[u])) ^ sign[u]);
}

// out += weight values, where `fill(c, values)` makes the group from column c on.
template <class Fill>
inline __attribute__((always_inline)) void add_groups(double weight, double* out, Index n,
                                                      Fill fill) {
  Index c = 0;
  for (; c + kGroup * kLanes <= n; c += kGroup * kLanes) {
    Group x;
    fill(c, x);
    for (Index u = 0; u < kGroup; ++u)
      store(out + c + u * kLanes, load(out + c + u * kLanes) + weight * x[u]);
  }
  if (c == n) return;
  Group last;
  fill(c, last);
  for (Index t = 0; t < n - c; ++t) out[c + t] += weight * last[t / kLanes][t % kLanes];
}

inline void add_squared(double* kept, int squarings, double weight, double* out, Index n) {
  add_groups(
      weight, out, n, [=](Index c, Group & x) __attribute__((always_inline)) {
        for (Index u = 0; u < kGroup; ++u) {
          x[u] = load(kept + c + u * kLanes);
          x[u] = x[u] < 1e-18 ? Vec{} : x[u];  // Four squarings of that leave no denormal.
        }
        for (int round = 0; round < squarings; ++round) {
          for (Vec& value : x) value *= value;
        }
        for (Index u = 0; u < kGroup; ++u) store(kept + c + u * kLanes, x[u]);
      });
}

// A `Degree` of 0 stands for the formula's.
template <Shape Kind, int Degree = 0>
void add_kernel_as(const Formula& given, double weight, const double* overlaps, double row_term,
                   const double* column_terms, double* out, Index n, double* kept) {
  add_groups(
      weight, out, n, [ =, formula = given ](Index c, Group & x) __attribute__((always_inline)) {
        for (Index u = 0; u < kGroup; ++u) {
          const Vec overlap = load(overlaps + c + u * kLanes);
          const Vec terms = load(column_terms + c + u * kLanes) + row_term;
          x[u] = Kind == Shape::decay ? formula.gamma * min(Vec{}, overlap + overlap - terms)
                                      : formula.gamma * (overlap + terms) + formula.coef0;
          if constexpr (Kind == Shape::ratio)
            x[u] = terms > 0 ? overlap / (terms - overlap) : splat(1);
        }
        if constexpr (Kind == Shape::decay) exp_nonpositive(x);
        if constexpr (Kind == Shape::tanh) hyperbolic_tangent(x);
        if constexpr (Kind == Shape::power) raise(x, Degree > 0 ? Degree : formula.degree);
        for (Index u = 0; Kind == Shape::decay && kept != nullptr && u < kGroup; ++u)
          store(kept + c + u * kLanes, x[u]);
      });
}

inline double highest(const double* a, const double* b, double weight, Index n) {
  Vec best = splat(-kBlocked);
  for (Index c = 0; c < n; c += kLanes) best = max(load(a + c) + weight * load(b + c), best);
  return largest(best);
}

inline void add_kernel(const Formula& formula, double weight, const double* overlaps,
                       double row_term, const double* column_terms, double* out, Index n,
                       double* kept) {
  const auto add = formula.shape == Shape::decay   ? add_kernel_as<Shape::decay>
                   : formula.shape == Shape::tanh  ? add_kernel_as<Shape::tanh>
                   : formula.shape == Shape::ratio ? add_kernel_as<Shape::ratio>
                   : formula.degree == 1           ? add_kernel_as<Shape::power, 1>
                   : formula.degree == 2           ? add_kernel_as<Shape::power, 2>
                   : formula.degree == 3           ? add_kernel_as<Shape::power, 3>
                                                   : add_kernel_as<Shape::power>;
  add(formula, weight, overlaps, row_term, column_terms, out, n, kept);
}

}  // namespace smkl::simd::SMKL_TARGET
