// Small symmetric matrices: sums of outer products, and eigenvectors.
#pragma once

#include "runtime/context.hpp"

namespace smkl::detail {

// Writes rows [first, first + count) of a tall matrix. Entry (r, c) goes to `slot(r, c)`.
struct RowSlots {
  double& operator()(Index row, Index column) const {
    return data[column / simd::kPad * stride + row * simd::kPad + column % simd::kPad];
  }
  double* data;
  Index stride;
};
using RowWriter = std::function<void(Index first, Index count, RowSlots slot)>;

// A'A for a tall matrix A whose rows are made on demand.
class Gram {
 public:
  void compute(Index n_rows, Index n_columns, const RowWriter& write, Context& context);

  // All zeros, for the caller to fill.
  void reset(Index size) {
    size_ = stride_ = size;
    entries_.assign(size * size, 0.0);
  }

  // Entries left of the diagonal are not kept.
  const double* row(Index i) const { return &entries_[i * stride_]; }
  double* row(Index i) { return &entries_[i * stride_]; }
  Vector times(Values x) const;

 private:
  Index size_ = 0;
  Index stride_ = 0;
  AlignedVector entries_;
};

struct Spectrum {
  Vector values;   // Falling.
  Vector vectors;  // One in each row.
};

// Of a semidefinite matrix. Each row is read from the diagonal on.
Spectrum spectrum_of(const std::function<const double*(Index)>& row, Index size);

}  // namespace smkl::detail
