#include "kernels/features.hpp"
#include "runtime/checks.hpp"
#include "smkl/kernels.hpp"

namespace smkl {
namespace {

using namespace detail;

// Calls visit(column, value, share of its row) for the stored entries of rows with any weight.
template <class Visit>
void for_each_entry(const Features& x, Values shares, const Visit& visit) {
  const auto* dense = std::get_if<MatrixView>(&x);
  const auto* sparse = std::get_if<SparseView>(&x);
  for (const Index i : nonzeros(shares)) {
    if (dense != nullptr) {
      for (Index f = 0; f < dense->cols; ++f) visit(f, (*dense)(i, f), shares[i]);
      continue;
    }
    for (Index at = sparse->row_starts[i]; at < sparse->row_starts[i + 1]; ++at) {
      visit(sparse->columns[at], sparse->values[at], shares[i]);
    }
  }
}

}  // namespace

ColumnScaling standardization(const Features& x, const std::vector<double>& weights) {
  check_features(x);
  const Index m = n_columns(x);
  const Vector shares = shares_of(weights, n_rows(x));
  Vector mean(m);
  Vector stored_share(m);
  Indices stored(m);
  for_each_entry(x, shares, [&](Index f, double value, double share) {
    mean[f] += share * value;
    stored_share[f] += share;
    ++stored[f];
  });
  // A second pass removes the rounding of the first, so that a constant column is exactly constant.
  Vector drift(m);
  Vector variance(m);
  for_each_entry(x, shares, [&](Index f, double value, double share) {
    drift[f] += share * (value - mean[f]);
    variance[f] += share * square(value - mean[f]);
  });
  const Index rows = std::ssize(nonzeros(shares));
  ColumnScaling scaling{mean, Vector(m)};
  for (Index f = 0; f < m; ++f) {
    if (stored[f] < rows) {
      const double absent_share = std::max(0.0, 1 - stored_share[f]);
      drift[f] -= absent_share * mean[f];
      variance[f] += absent_share * square(mean[f]);
    }
    require(std::isfinite(variance[f]), "column ", f, " holds NaN or infinity, or overflows");
    scaling.center[f] += drift[f];
    const double deviation = std::sqrt(std::max(0.0, variance[f] - square(drift[f])));
    scaling.deviation[f] = deviation > 1e-15 * std::abs(mean[f]) ? deviation : 0;
  }
  return scaling;
}

}  // namespace smkl
