// Argument checks for the public entry points. Failures throw std::invalid_argument.
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

#include "runtime/arrays.hpp"

namespace smkl::detail {

template <class... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

template <class... Parts>
void require(bool condition, const Parts&... parts) {
  if (!condition) reject(parts...);
}

inline void require_positive(double value, const char* name) {
  require(value > 0 && std::isfinite(value), name, " must be positive and finite, not ", value);
}

inline void require_nonnegative(double value, const char* name) {
  require(value >= 0 && std::isfinite(value), name, " must be finite and at least 0, not ", value);
}

inline void require_at_least(Index value, Index least, const char* name) {
  require(value >= least, name, " must be at least ", least, ", not ", value);
}

inline void require_finite(Values values, Index size, const char* name) {
  require(std::ssize(values) == size, name, " must have ", size, " entries, not ", values.size());
  for (const double value : values) require(std::isfinite(value), name, " holds NaN or infinity");
}

inline void require_weights(Values values, Index size, const char* name) {
  require_finite(values, size, name);
  for (const double value : values) require(value >= 0, name, " holds a negative value");
}

inline void require_indices(IndexSpan indices, Index size, const char* name) {
  for (const Index i : indices) {
    require(i >= 0 && i < size, name, " holds the index ", i, ", outside 0 to ", size - 1);
  }
}

// Optional sample weights as shares that sum to 1.
inline Vector shares_of(Values weights, Index n) {
  Vector shares = weights.empty() ? Vector(n, 1.0) : Vector(weights.begin(), weights.end());
  require_weights(shares, n, "weights");
  const double total = sum(shares);
  require(total > 0, "weights are all zero");
  scale(shares, 1 / total);
  return shares;
}

}  // namespace smkl::detail
