// Reading the caller's features, dense or sparse.
#pragma once

#include "runtime/indices.hpp"

namespace smkl::detail {

inline Index n_rows(const Features& x) {
  return std::visit([](const auto& view) { return view.rows; }, x);
}

inline Index n_columns(const Features& x) {
  return std::visit([](const auto& view) { return view.cols; }, x);
}

inline double entry_of(const MatrixView& x, Index row, Index column) { return x(row, column); }

inline double entry_of(const SparseView& x, Index row, Index column) {
  const std::int32_t* end = x.columns + x.row_starts[row + 1];
  const std::int32_t* found = std::lower_bound(x.columns + x.row_starts[row], end, column);
  return found != end && *found == column ? x.values[found - x.columns] : 0;
}

inline double entry_of(const Features& x, Index row, Index column) {
  return std::visit([&](const auto& view) { return entry_of(view, row, column); }, x);
}

// Rejects a malformed view.
void check_features(const Features& x);

}  // namespace smkl::detail
