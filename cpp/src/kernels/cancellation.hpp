// Base quantities come quickly from overlaps, as in |x|^2 + |z|^2 - 2 x.z, but that cancels between
// samples far from the block's shift. Such entries are found and worked out by their definition.
#pragma once

#include "kernels/feature_store.hpp"

namespace smkl::detail {

// The inputs of simd::Ops::add_kernel for one row and one tile.
struct TileRow {
  const double* overlaps;
  const double* column_terms;
};

class CancellationGuard {
 public:
  // `columns` are the training samples in the tile, and `lossy` the positions among them whose dot
  // products cancel.
  CancellationGuard(const FeatureStore& store, Index block, IndexSpan columns, IndexSpan lossy)
      : store_(store), block_(block), columns_(columns), lossy_(lossy) {}

  // `quick` itself, or a mended copy that lasts until the next call.
  TileRow mend(const Quantity& quantity, double gamma, const BlockRows& rows, Index row,
               TileRow quick) {
    const bool sound = quantity.is_distance()
                           ? gamma * rows.terms[quantity.sample_term][row] <= kFarthestExponent
                           : lossy_.empty() && !is_lossy(rows, row);
    return sound ? quick : recompute(quantity, gamma, rows, row, quick);
  }

  // How many times the parts of a sample's dot products may exceed what they add up to.
  static double inflation(const BlockRows& rows, Index row) {
    return std::min(rows.inflation[row], kMostInflation);
  }
  static bool is_lossy(const BlockRows& rows, Index row) {
    return rows.inflation[row] > kMostInflation;
  }

  // KernelFacts::error for a mended kernel on these samples.
  static double entry_error(const Quantity& quantity, const simd::Formula& formula,
                            const BlockLayout& layout, const Extent& extent, bool may_be_squared);
  // exp(-2 x) may be the square of exp(-x), up to this ratio of the exponents.
  static constexpr double kMostRatioBySquaring = 16;

 private:
  // Both trade the error that is left against the number of entries to recompute.
  static constexpr double kFarthestExponent = 64;
  static constexpr double kMostInflation = 64;

  TileRow recompute(const Quantity& quantity, double gamma, const BlockRows& rows, Index row,
                    TileRow quick);

  const FeatureStore& store_;
  Index block_;
  Batch training_;  // The tile's samples, once they are needed.
  IndexSpan columns_;
  IndexSpan lossy_;
  Vector overlaps_;
  Vector column_terms_;
};

}  // namespace smkl::detail
