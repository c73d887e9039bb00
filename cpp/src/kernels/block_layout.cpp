#include "kernels/block_layout.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

constexpr Index kSurveyedRows = 512;
constexpr Index kRowsForMedian = 31;
// A scattered update costs about as much as a dozen vector lanes.
constexpr double kCommonDensity = 0.08;
// Up to this width a strip fits the first-level cache, and then all columns count as common.
constexpr Index kNarrowBlock = 128;

// The median of a few rows, which outliers and codes for missing values do not move.
template <class Entry>
double rough_median(Index rows, const Entry& entry) {
  const Index count = std::min(rows, kRowsForMedian);
  double values[kRowsForMedian] = {};
  for (Index i = 0; i < count; ++i) {
    const double value = entry(i * rows / count);
    values[i] = std::isfinite(value) ? value : 0;  // The reader reports it with its place.
  }
  std::nth_element(values, values + count / 2, values + count);
  return values[count / 2];
}

// For each column, the value that a large share of its samples hold (zero or one in indicator
// data), and otherwise its median.
Vector common_values(const MatrixView& x) {
  Vector candidate(x.cols);
  Indices votes(x.cols);
  const Index step = ceil_div(x.rows, kSurveyedRows);
  for (Index i = 0; i < x.rows; i += step) {
    for (Index f = 0; f < x.cols; ++f) {
      const double value = x(i, f);
      if (votes[f] == 0) candidate[f] = value;
      votes[f] += value == candidate[f] ? 1 : -1;
    }
  }
  for (Index f = 0; f < x.cols; ++f) {
    if (10 * votes[f] < ceil_div(x.rows, step) || !std::isfinite(candidate[f]))
      candidate[f] = rough_median(x.rows, [&](Index i) { return x(i, f); });
  }
  return candidate;
}

// 0, but for the columns that are mostly filled.
Vector common_values(const SparseView& x) {
  Vector values(x.cols);
  for (Index at = 0; at < x.row_starts[x.rows]; ++at) ++values[x.columns[at]];
  for (Index f = 0; f < x.cols; ++f) {
    values[f] = 2 * values[f] > real(x.rows)
                    ? rough_median(x.rows, [&](Index i) { return entry_of(x, i, f); })
                    : 0;
  }
  return values;
}

// The share of each column's entries that differ from its shift.
Vector densities(const Features& x, Values shifts) {
  Vector counts(n_columns(x));
  if (const auto* sparse = std::get_if<SparseView>(&x)) {
    for (Index at = 0; at < sparse->row_starts[sparse->rows]; ++at) ++counts[sparse->columns[at]];
    scale(counts, 1 / real(sparse->rows));
    return counts;
  }
  const auto& dense = std::get<MatrixView>(x);
  const Index step = ceil_div(dense.rows, kSurveyedRows);
  for (Index i = 0; i < dense.rows; i += step) {
    for (Index f = 0; f < dense.cols; ++f) counts[f] += dense(i, f) != shifts[f] ? 1 : 0;
  }
  scale(counts, 1 / real(ceil_div(dense.rows, step)));
  return counts;
}

}  // namespace

void complete_layouts(std::vector<BlockLayout>& layouts, const Features& x,
                      const ColumnScaling& scaling) {
  const Index m = n_columns(x);
  const Vector center = scaling.center.empty() ? Vector(m) : scaling.center;
  const Vector deviation = scaling.deviation.empty() ? Vector(m) : scaling.deviation;
  require_finite(center, m, "the column centres");
  require_weights(deviation, m, "the column deviations");
  const Vector shifts = std::visit([](const auto& view) { return common_values(view); }, x);
  const Vector density = densities(x, shifts);
  for (BlockLayout& layout : layouts) {
    const auto rare =
        std::stable_partition(layout.columns.begin(), layout.columns.end(), [&](Index column) {
          return layout.width() <= kNarrowBlock || density[column] >= kCommonDensity;
        });
    layout.common = rare - layout.columns.begin();
    for (const Index column : layout.columns) {
      const bool scaled = layout.reading.scaled;
      const double factor = scaled && deviation[column] > 0 ? 1 / deviation[column] : 1;
      layout.factor.push_back(factor);
      layout.center.push_back(scaled ? center[column] : 0);
      layout.shift.push_back(layout.reading.may_shift() ? shifts[column] : 0);
      layout.offset.push_back((layout.shift.back() - layout.center.back()) * factor);
    }
  }
}

}  // namespace smkl::detail
