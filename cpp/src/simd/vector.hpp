// The vector type of one target. SMKL_TARGET names it and SMKL_LANES gives its width.
#pragma once

#include "simd/ops.hpp"

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__
#error "smkl's exp, input checks and error bounds need IEEE arithmetic: build without -ffast-math"
#endif

#if defined(__x86_64__)
#include <immintrin.h>
#endif

// The narrower targets see __AVX512F__ too under -march=native.
#if defined(__AVX512F__) && SMKL_LANES == 8
#define SMKL_AVX512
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

// GCC turns the portable forms at the end into several instructions each.
#if defined(SMKL_AVX512)
// The unmasked intrinsics trip GCC 12's warning about uninitialised values.
constexpr __mmask8 kAll = 0xFF;
inline Vec load(const float* p) { return _mm512_maskz_cvtps_pd(kAll, _mm256_loadu_ps(p)); }
inline Vec min(Vec a, Vec b) { return _mm512_maskz_min_pd(kAll, a, b); }
inline Vec max(Vec a, Vec b) { return _mm512_maskz_max_pd(kAll, a, b); }
#elif defined(__x86_64__) && SMKL_LANES == 4
inline Vec load(const float* p) { return _mm256_cvtps_pd(_mm_loadu_ps(p)); }
inline Vec min(Vec a, Vec b) { return _mm256_min_pd(a, b); }
inline Vec max(Vec a, Vec b) { return _mm256_max_pd(a, b); }
#elif defined(__x86_64__) && SMKL_LANES == 2
inline Vec load(const float* p) { return Vec{p[0], p[1]}; }
inline Vec min(Vec a, Vec b) { return _mm_min_pd(a, b); }
inline Vec max(Vec a, Vec b) { return _mm_max_pd(a, b); }
#else
inline Vec load(const float* p) {
  using Narrow = float __attribute__((vector_size(SMKL_LANES * 4)));
  Narrow x;
  __builtin_memcpy(&x, p, sizeof x);
  return __builtin_convertvector(x, Vec);
}
inline Vec min(Vec a, Vec b) { return a < b ? a : b; }
inline Vec max(Vec a, Vec b) { return a > b ? a : b; }
#endif

inline Vec magnitude(Vec x) { return from_bits(bits(x) & ~(1ULL << 63U)); }

// The first `count` entries, and zeros.
template <class T>
Vec load_first(const T* p, Index count) {
#if defined(SMKL_AVX512)
  if constexpr (sizeof(T) == 8) return _mm512_maskz_loadu_pd((1U << count) - 1, p);
#endif
  Vec x{};
  for (Index lane = 0; lane < kLanes; ++lane) x[lane] = lane < count ? p[lane] : 0;
  return x;
}

// Combines the lanes in a tree, which is a shorter chain than one by one.
template <Index First = 0, Index Count = kLanes, class Combine>
double fold(Vec x, Combine combine) {
  if constexpr (Count == 1) {
    return x[First];
  } else {
    return combine(fold<First, Count / 2>(x, combine),
                   fold<First + Count / 2, Count / 2>(x, combine));
  }
}

inline double sum(Vec x) {
  return fold(x, [](double a, double b) { return a + b; });
}

inline double smallest(Vec x) {
  return fold(x, [](double a, double b) { return a < b ? a : b; });
}

inline double largest(Vec x) { return -smallest(-x); }

}  // namespace smkl::simd::SMKL_TARGET
