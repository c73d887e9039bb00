// Pivoted Cholesky, with a bound on what it leaves that survives rounding.
#pragma once

#include <optional>

#include "kernels/source.hpp"

namespace smkl::detail {

struct Pivoted {
  std::vector<Vector> columns;  // Of L.
  Indices pivots;
  double truncation = 0;  // |K - LL'|(a, b) <= truncation radii[a] radii[b]
};

// Writes column `pivot` of a semidefinite matrix whose entries are off by `error` of the radii.
using ColumnReader = std::function<void(Index pivot, double* out)>;

// Nothing if `residual` is not reached within `most` pivots.
std::optional<Pivoted> pivoted_cholesky(const ColumnReader& read, Vector diagonal, Values radii,
                                        double error, double residual, Index most,
                                        Context& context);

}  // namespace smkl::detail
