#include "kernels/matrix_rows.hpp"

namespace smkl::detail {

void add_row_range(const MatrixView& matrix, IndexSpan rows, const double* weights, Index begin,
                   Index end, double* out) {
  with_entries(matrix, [&]<class T>(const T* entries, const simd::RowOps<T>& ops) {
    constexpr Index kBatch = 32;
    const T* starts[kBatch];
    for (Index first = 0; first < std::ssize(rows); first += kBatch) {
      const Index count = std::min(kBatch, std::ssize(rows) - first);
      for (Index r = 0; r < count; ++r) {
        starts[r] = entries + rows[first + r] * matrix.row_stride + begin;
      }
      ops.add(starts, weights + first, count, out, end - begin);
    }
  });
}

void add_picked_entries(const MatrixView& matrix, Index row, double weight, IndexSpan columns,
                        double* out) {
  with_entries(matrix, [&](const auto* entries, const auto& /*ops*/) {
    const auto* start = entries + row * matrix.row_stride;
    const Index stride = matrix.col_stride;
    for (Index c = 0; c < std::ssize(columns); ++c) out[c] += weight * start[columns[c] * stride];
  });
}

}  // namespace smkl::detail
