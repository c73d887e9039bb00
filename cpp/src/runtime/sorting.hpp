// A sort for long columns. Dealing the values into buckets first spares most comparisons.
#pragma once

#include <bit>

#include "runtime/arrays.hpp"

namespace smkl::detail {

// By the first of each pair, which must not be NaN. Equal ones keep their order.
inline void sort_by_key(std::span<std::pair<double, double>> entries) {
  constexpr Index kFewestToDeal = 48;
  const Index n = std::ssize(entries);
  if (n < kFewestToDeal) {
    for (Index i = 1; i < n; ++i) {
      for (Index a = i; a > 0 && entries[a].first < entries[a - 1].first; --a)
        std::swap(entries[a], entries[a - 1]);
    }
    return;
  }
  // These integers rise as the numbers do.
  const auto key_of = [](const std::pair<double, double>& entry) {
    const auto bits = std::bit_cast<std::uint64_t>(entry.first + 0.0);
    return entry.first < 0 ? ~bits : bits | (std::uint64_t{1} << 63U);
  };
  std::uint64_t low = ~0ULL;
  std::uint64_t high = 0;
  for (const auto& entry : entries)
    std::tie(low, high) = std::pair(std::min(low, key_of(entry)), std::max(high, key_of(entry)));
  if (low == high) return;
  const auto width = [](std::uint64_t value) { return int(std::bit_width(value)); };
  const auto shift = unsigned(std::max(0, width(high - low) - std::min(width(n), 12)));
  Indices ends(((high - low) >> shift) + 2);
  for (const auto& entry : entries) ++ends[((key_of(entry) - low) >> shift) + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (const auto& entry : std::vector(entries.begin(), entries.end()))
    entries[ends[(key_of(entry) - low) >> shift]++] = entry;
  for (Index b = 0, begin = 0; b + 1 < std::ssize(ends); begin = ends[b++]) {
    if (ends[b] - begin > 1) sort_by_key(entries.subspan(begin, ends[b] - begin));
  }
}

}  // namespace smkl::detail
