// Borrowed views of the caller's arrays. smkl never writes through them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <variant>

namespace smkl {

using Index = std::ptrdiff_t;

/// A dense float64 or float32 matrix. Strides count elements; the default is row-major.
struct MatrixView {
  MatrixView() = default;
  MatrixView(const double* values, Index n_rows, Index n_cols)
      : f64(values), rows(n_rows), cols(n_cols), row_stride(n_cols) {}
  MatrixView(const float* values, Index n_rows, Index n_cols)
      : f32(values), rows(n_rows), cols(n_cols), row_stride(n_cols) {}

  double operator()(Index row, Index col) const {
    const Index at = row * row_stride + col * col_stride;
    return f64 != nullptr ? f64[at] : static_cast<double>(f32[at]);
  }

  const double* f64 = nullptr;  ///< Exactly one of `f64` and `f32` is set.
  const float* f32 = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index row_stride = 0;
  Index col_stride = 1;
};

/// A compressed sparse row matrix whose column indices rise strictly within each row.
struct SparseView {
  const double* values = nullptr;
  const std::int32_t* columns = nullptr;
  const std::int64_t* row_starts = nullptr;  ///< `rows + 1` entries.
  Index rows = 0;
  Index cols = 0;
};

/// Samples by features.
using Features = std::variant<MatrixView, SparseView>;

}  // namespace smkl
