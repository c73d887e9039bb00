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

  // Entries left of the diagonal are not kept.
  const double* row(Index i) const { return &entries_[i * stride_]; }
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

Spectrum spectrum_of(const Gram& gram, Index size);

}  // namespace smkl::detail
