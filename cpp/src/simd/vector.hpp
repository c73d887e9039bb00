// The vector type of one target. SMKL_TARGET names it and SMKL_LANES gives its width.
#pragma once

#include "simd/ops.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace smkl::simd::SMKL_TARGET {

constexpr Index kLanes = SMKL_LANES;

using Vec = double __attribute__((vector_size(SMKL_LANES * 8)));
using Bits = std::uint64_t __attribute__((vector_size(SMKL_LANES * 8)));

inline Vec splat(double x) { return x - Vec{}; }
inline Bits bits(Vec x) { return __builtin_bit_cast(Bits, x); }
inline Vec from_bits(Bits x) { return __builtin_bit_cast(Vec, x); }

inline Vec load(const double* p) {
  Vec x;
  __builtin_memcpy(&x, p, sizeof x);
  return x;
}

inline void store(double* p, Vec x) { __builtin_memcpy(p, &x, sizeof x); }

// GCC turns the portable forms below into several instructions on the narrower targets.
#if defined(__x86_64__) && SMKL_LANES == 4
inline Vec load(const float* p) { return _mm256_cvtps_pd(_mm_loadu_ps(p)); }
#else
inline Vec load(const float* p) {
  using Narrow = float __attribute__((vector_size(SMKL_LANES * 4)));
  Narrow x;
  __builtin_memcpy(&x, p, sizeof x);
  return __builtin_convertvector(x, Vec);
}
#endif

#if defined(__x86_64__) && SMKL_LANES == 4
inline Vec min(Vec a, Vec b) { return _mm256_min_pd(a, b); }
inline Vec max(Vec a, Vec b) { return _mm256_max_pd(a, b); }
#elif defined(__x86_64__) && SMKL_LANES == 2
inline Vec min(Vec a, Vec b) { return _mm_min_pd(a, b); }
inline Vec max(Vec a, Vec b) { return _mm_max_pd(a, b); }
#else
inline Vec min(Vec a, Vec b) { return a < b ? a : b; }
inline Vec max(Vec a, Vec b) { return a > b ? a : b; }
#endif

inline Vec load_first(const double* p, Index count) {
  Vec x{};
  for (Index lane = 0; lane < kLanes; ++lane) x[lane] = lane < count ? p[lane] : 0;
  return x;
}

inline double sum(Vec x) {
  double total = 0;
  for (Index lane = 0; lane < kLanes; ++lane) total += x[lane];
  return total;
}

inline double smallest(Vec x) {
  double least = x[0];
  for (Index lane = 1; lane < kLanes; ++lane) least = x[lane] < least ? x[lane] : least;
  return least;
}

inline double largest(Vec x) { return -smallest(-x); }

}  // namespace smkl::simd::SMKL_TARGET
