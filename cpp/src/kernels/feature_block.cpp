#include "kernels/feature_block.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

constexpr Index kSurveyedRows = 512;
constexpr Index kRowsForMedian = 31;
// A scattered update costs about as much as a dozen vector lanes.
constexpr double kCommonDensity = 0.08;
// Up to this width a strip fits the first-level cache, and then all columns count as common.
constexpr Index kNarrowBlock = 128;

// Sparse rows are searched for up to so many columns, and scanned for more.
constexpr Index kMostToSearch = 16;

double entry_in(const MatrixView& x, Index row, Index column) { return x(row, column); }

double entry_in(const SparseView& x, Index row, Index column) {
  const std::int32_t* end = x.columns + x.row_starts[row + 1];
  const std::int32_t* found = std::lower_bound(x.columns + x.row_starts[row], end, column);
  return found != end && *found == column ? x.values[found - x.columns] : 0;
}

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
                    ? rough_median(x.rows, [&](Index i) { return entry_in(x, i, f); })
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

void append(BlockRows& rows, const BlockLayout& layout, Index feature, double value) {
  if (value == layout.shift[feature]) return;
  const Index column = layout.columns[feature];
  require(std::isfinite(value), "column ", column, " holds NaN or infinity");
  require(!layout.reading.nonnegative || value >= 0,
          "chi2 and Tanimoto kernels need nonnegative features, but column ", column, " holds ",
          value);
  const double stored = (value - layout.shift[feature]) * layout.factor[feature];
  if (stored == 0) return;
  rows.features.push_back(static_cast<std::int32_t>(feature));
  rows.values.push_back(stored);
  rows.given.push_back(value);
}

// The power of two is exact, and keeps the squares in range.
void scale_to_unit_length(std::span<double> row) {
  double peak = 0;
  for (const double value : row) peak = std::max(peak, std::abs(value));
  for (double& value : row) value = std::scalbn(value, -std::ilogb(peak));
  const double length = std::sqrt(dot(row, row));
  for (double& value : row) value /= length;
}

// Features are appended in order, so the common ones come first.
void end_row(BlockRows& rows, const BlockLayout& layout) {
  if (layout.reading.unit_rows)
    scale_to_unit_length(std::span(rows.values).subspan(rows.starts.back()));
  const auto first = rows.features.begin();
  rows.splits.push_back(
      std::lower_bound(first + rows.starts.back(), rows.features.end(), layout.common) - first);
  rows.starts.push_back(std::ssize(rows.values));
}

template <class View>
void read_entries(const BlockLayout& layout, const View& x, IndexSpan samples, BlockRows& rows) {
  if constexpr (std::is_same_v<View, MatrixView>) {
    rows.features.reserve(samples.size() * layout.width());
    rows.values.reserve(samples.size() * layout.width());
    rows.given.reserve(samples.size() * layout.width());
  }
  for (const Index i : samples) {
    for (Index f = 0; f < layout.width(); ++f)
      append(rows, layout, f, entry_in(x, i, layout.columns[f]));
    end_row(rows, layout);
  }
}

void read_sparse(const std::vector<BlockLayout>& layouts, IndexSpan wanted, const SparseView& x,
                 IndexSpan samples, std::vector<BlockRows>& blocks) {
  // A shifted feature has a value even where the row has no entry.
  std::vector<Indices> shifted(layouts.size());
  std::vector<std::vector<std::pair<Index, Index>>> readers(x.cols);
  for (const Index b : wanted) {
    shifted[b] = nonzeros(layouts[b].shift);
    for (Index f = 0; f < layouts[b].width(); ++f) {
      if (layouts[b].shift[f] == 0) readers[layouts[b].columns[f]].emplace_back(b, f);
    }
  }
  std::vector<Indices> present = shifted;
  Vector dense(x.cols);
  for (const Index i : samples) {
    for (Index at = x.row_starts[i]; at < x.row_starts[i + 1]; ++at) {
      dense[x.columns[at]] = x.values[at];
      for (const auto& [b, f] : readers[x.columns[at]]) present[b].push_back(f);
    }
    for (const Index b : wanted) {
      std::stable_sort(present[b].begin(), present[b].end());
      for (const Index f : present[b])
        append(blocks[b], layouts[b], f, dense[layouts[b].columns[f]]);
      end_row(blocks[b], layouts[b]);
      present[b] = shifted[b];
    }
    for (Index at = x.row_starts[i]; at < x.row_starts[i + 1]; ++at) dense[x.columns[at]] = 0;
  }
}

void compute_terms(BlockRows& rows, const BlockLayout& layout) {
  Vector squares = layout.offset;
  for (double& value : squares) value *= value;
  const double half_square = exact_sum(squares) / 2;
  const auto self_overlap = simd::ops().self_overlap;
  rows.inflation.reserve(rows.splits.size());
  for (Vector& terms : rows.terms) terms.reserve(rows.splits.size());
  for (Index i = 0; i + 1 < std::ssize(rows.starts); ++i) {
    const simd::SparseRow row = rows.row(i);
    double offset = half_square;
    for (Index e = 0; e < row.size; ++e) offset += row.values[e] * layout.offset[row.features[e]];
    rows.terms[kDotOffset].push_back(offset);
    rows.terms[kSquaredNorm].push_back(self_overlap(simd::Overlap::product, row));
    rows.terms[kAbsoluteNorm].push_back(self_overlap(simd::Overlap::minimum, row));
    const double stored = rows.terms[kSquaredNorm].back();
    const double parts = std::sqrt(stored) + std::sqrt(2 * half_square);
    rows.inflation.push_back(parts > 0 ? parts / std::sqrt(std::max(0.0, stored + 2 * offset)) : 1);
    rows.extent.include({{offset, stored, rows.terms[kAbsoluteNorm].back()},
                         stored + 2 * offset,
                         rows.inflation.back(),
                         row.size});
  }
}

}  // namespace

void Extent::include(const Extent& other) {
  for (Index kind = 0; kind < kSampleTerms; ++kind)
    terms[kind] = std::max(terms[kind], other.terms[kind]);
  own_product = std::max(own_product, other.own_product);
  inflation = std::max(inflation, other.inflation);
  entries = std::max(entries, other.entries);
}

double entry_of(const Features& x, Index row, Index column) {
  return std::visit([&](const auto& view) { return entry_in(view, row, column); }, x);
}

Index n_rows(const Features& x) {
  return std::visit([](const auto& view) { return view.rows; }, x);
}

Index n_columns(const Features& x) {
  return std::visit([](const auto& view) { return view.cols; }, x);
}

void check_layout(const Features& x) {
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

std::vector<BlockRows> read_blocks(const std::vector<BlockLayout>& layouts, IndexSpan wanted,
                                   const Features& x, IndexSpan samples) {
  std::vector<BlockRows> blocks(layouts.size());
  Index width = 0;
  for (const Index b : wanted) width += layouts[b].width();
  if (const auto* sparse = std::get_if<SparseView>(&x);
      sparse != nullptr && width > kMostToSearch) {
    read_sparse(layouts, wanted, *sparse, samples, blocks);
  } else {
    for (const Index b : wanted)
      std::visit([&](const auto& view) { read_entries(layouts[b], view, samples, blocks[b]); }, x);
  }
  for (const Index b : wanted) compute_terms(blocks[b], layouts[b]);
  return blocks;
}

double exact_quantity(const Quantity& quantity, const BlockLayout& layout, const BlockRows& left,
                      Index a, const BlockRows& right, Index b) {
  struct Cursor {
    Index feature(Index none) const { return at < end ? rows.features[at] : none; }
    double take(Index f, double absent) { return feature(-1) == f ? rows.given[at++] : absent; }
    const BlockRows& rows;
    Index at;
    Index end;
  };
  Cursor x{left, left.starts[a], left.starts[a + 1]};
  Cursor z{right, right.starts[b], right.starts[b + 1]};
  const Index width = layout.width();
  double total = 0;
  for (Index f = 0;; ++f) {
    // Features that both lack add nothing to a distance.
    if (quantity.is_distance()) f = std::min(x.feature(width), z.feature(width));
    if (f == width) return total;
    total += quantity.share(x.take(f, layout.shift[f]), z.take(f, layout.shift[f]),
                            layout.center[f], layout.factor[f]);
  }
}

}  // namespace smkl::detail
