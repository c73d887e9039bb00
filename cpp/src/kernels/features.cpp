#include "kernels/features.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {

void check_features(const Features& x) {
  require(n_rows(x) > 0 && n_columns(x) > 0, "the features have shape (", n_rows(x), ", ",
          n_columns(x), "), which is empty");
  if (const auto* dense = std::get_if<MatrixView>(&x)) {
    require((dense->f64 == nullptr) != (dense->f32 == nullptr), "the features have no data");
    return;
  }
  const auto& sparse = std::get<SparseView>(x);
  require(sparse.row_starts != nullptr && sparse.row_starts[0] == 0, "row_starts must begin at 0");
  for (Index i = 0; i < sparse.rows; ++i) {
    require(sparse.row_starts[i] <= sparse.row_starts[i + 1], "row_starts falls at row ", i);
  }
  for (Index i = 0; i < sparse.rows; ++i) {
    Index previous = -1;
    for (Index at = sparse.row_starts[i]; at < sparse.row_starts[i + 1]; ++at) {
      require(sparse.columns[at] > previous && sparse.columns[at] < sparse.cols,
              "the column indices of sparse row ", i, " are unsorted, repeated or out of range");
      previous = sparse.columns[at];
    }
  }
}

}  // namespace smkl::detail
