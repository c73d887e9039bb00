// Reading the rows of a borrowed matrix, whatever its precision and strides.
#pragma once

#include "kernels/source.hpp"

namespace smkl::detail {

// Calls body(first entry, vector routines) in the matrix's own precision.
template <class Body>
void with_entries(const MatrixView& matrix, const Body& body) {
  if (matrix.f64 != nullptr) {
    body(matrix.f64, simd::ops().f64);
  } else {
    body(matrix.f32, simd::ops().f32);
  }
}

// Whether to stream the whole extent of the columns rather than pick entries. Picking loads most
// of the same cache lines unless the columns are far apart.
inline bool worth_streaming(const MatrixView& matrix, const Columns& columns, Index spacing) {
  return matrix.col_stride == 1 && columns.extent <= spacing * columns.size();
}

// out[c - begin] += sum_r weights[r] matrix(rows[r], c) for c in [begin, end); col_stride is 1.
void add_row_range(const MatrixView& matrix, IndexSpan rows, const double* weights, Index begin,
                   Index end, double* out);

// out[c] += weight matrix(row, columns[c])
void add_picked_entries(const MatrixView& matrix, Index row, double weight, IndexSpan columns,
                        double* out);

}  // namespace smkl::detail
