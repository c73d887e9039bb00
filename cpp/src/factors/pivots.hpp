// The pivots P of a factor, from which any sample's row follows: L(a) = inverse(L_P) K(P, a).
#pragma once

#include "factors/pivoting.hpp"

namespace smkl::detail {

// Rows of L for some samples, transposed and padded for simd::Product.
struct RowBlock {
  // So many stay in the second-level cache.
  static Index samples_for(Index rank) {
    constexpr Index kStep = 4 * simd::kProductWidth;
    return std::clamp<Index>(32'768 / std::max<Index>(rank, 1) / kStep, 1, 8) * kStep;
  }

  RowBlock(Index n_columns, Index n_samples);
  double* column(Index c) { return &entries[c * stride]; }
  const double* column(Index c) const { return &entries[c * stride]; }
  // Adds to columns [first, first + count) a mix of `depth` columns of `from`, from `source` on.
  void add_mix(Index first, Index count, const double* mix, Index mix_stride, const RowBlock& from,
               Index source, Index depth);

  Index size;
  Index stride;
  AlignedVector entries;
};

// out[a] += sum_p coefficients[p] K(p, ids[a]), and the share of a's radius by which that is off.
void add_function(const KernelPart& points, Values coefficients, IndexSpan ids, double* out,
                  Context& context);
double function_error(const KernelPart& points, Values coefficients);

class Pivots {
 public:
  Pivots(const KernelPart& candidates, const Pivoted& found);

  Index rank() const { return part_.size(); }
  const KernelPart& part() const { return part_; }

  // The rows of L for some of the source's samples.
  RowBlock rows(IndexSpan ids, Context& context) const;

  // For each of these rows a number s, such that |K - LL'|(a, b) <= s[a] s[b] despite rounding.
  Vector leftovers(RowBlock rows, const KernelPart& samples) const;

  // The coefficients on the pivots of the function L w.
  Vector coefficients(Vector w) const;

 private:
  void divide(RowBlock& block, bool transposed) const;

  KernelPart part_;
  Vector negated_;   // -L_P below the diagonal, and its transpose above.
  Vector inverses_;  // Of the diagonal.
};

}  // namespace smkl::detail
