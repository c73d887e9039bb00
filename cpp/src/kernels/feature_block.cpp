#include "kernels/feature_block.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

constexpr Index kSurveyedRows = 512;
// A scattered update costs about as much as a dozen vector lanes.
constexpr double kCommonDensity = 0.08;
// Up to this width a strip fits the first-level cache, and then all columns count as common.
constexpr Index kNarrowBlock = 128;

// For each column, the value that a large share of its samples hold (zero or one in indicator
// data), and otherwise its mean.
Vector common_values(const MatrixView& x) {
  Vector candidate(x.cols);
  Vector mean(x.cols);
  Indices votes(x.cols);
  const Index step = ceil_div(x.rows, kSurveyedRows);
  const Index count = ceil_div(x.rows, step);
  for (Index i = 0; i < x.rows; i += step) {
    for (Index f = 0; f < x.cols; ++f) {
      const double value = x(i, f);
      if (votes[f] == 0) candidate[f] = value;
      votes[f] += value == candidate[f] ? 1 : -1;
      mean[f] += value / real(count);
    }
  }
  for (Index f = 0; f < x.cols; ++f) {
    if (10 * votes[f] < count) candidate[f] = mean[f];
    if (!std::isfinite(candidate[f])) candidate[f] = 0;  // The reader reports it with its place.
  }
  return candidate;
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
  require(!layout.nonnegative || value >= 0, "chi2 kernels need nonnegative features, but column ",
          column, " holds ", value);
  const double stored = (value - layout.shift[feature]) * layout.factor[feature];
  if (stored == 0) return;
  rows.features.push_back(static_cast<std::int32_t>(feature));
  rows.values.push_back(stored);
}

// Puts the row's common features first, which sparse input does not.
void end_row(BlockRows& rows, const BlockLayout& layout) {
  Index split = rows.starts.back();
  for (Index at = split; at < std::ssize(rows.values); ++at) {
    if (rows.features[at] >= layout.common) continue;
    std::swap(rows.features[at], rows.features[split]);
    std::swap(rows.values[at], rows.values[split++]);
  }
  rows.splits.push_back(split);
  rows.starts.push_back(std::ssize(rows.values));
}

template <class Entry>
void append_row(BlockRows& rows, const BlockLayout& layout, const Entry& entry) {
  for (Index f = 0; f < layout.width(); ++f) append(rows, layout, f, entry(layout.columns[f]));
  end_row(rows, layout);
}

void read_sparse(const std::vector<BlockLayout>& layouts, IndexSpan wanted, const SparseView& x,
                 Index begin, Index end, std::vector<BlockRows>& blocks) {
  // Blocks fitted on dense data have shifts, so their absent entries are not stored zeros.
  Indices shifted;
  Indices unshifted;
  std::vector<std::vector<std::pair<Index, Index>>> readers(x.cols);
  for (const Index b : wanted) {
    const bool has_shift = !nonzeros(layouts[b].shift).empty();
    (has_shift ? shifted : unshifted).push_back(b);
    for (Index f = 0; f < layouts[b].width() && !has_shift; ++f) {
      readers[layouts[b].columns[f]].emplace_back(b, f);
    }
  }
  Vector dense(x.cols);
  for (Index i = begin; i < end; ++i) {
    for (Index at = x.row_starts[i]; at < x.row_starts[i + 1]; ++at) {
      dense[x.columns[at]] = x.values[at];
      for (const auto& [b, f] : readers[x.columns[at]])
        append(blocks[b], layouts[b], f, x.values[at]);
    }
    for (const Index b : unshifted) end_row(blocks[b], layouts[b]);
    for (const Index b : shifted)
      append_row(blocks[b], layouts[b], [&](Index f) { return dense[f]; });
    for (Index at = x.row_starts[i]; at < x.row_starts[i + 1]; ++at) dense[x.columns[at]] = 0;
  }
}

void compute_terms(BlockRows& rows, const BlockLayout& layout) {
  const double half_square = dot(layout.offset, layout.offset) / 2;
  const auto self_overlap = simd::ops().self_overlap;
  for (Index i = 0; i + 1 < std::ssize(rows.starts); ++i) {
    const simd::SparseRow row = rows.row(i);
    double offset = half_square;
    for (Index e = 0; e < row.size; ++e) offset += row.values[e] * layout.offset[row.features[e]];
    rows.terms[kDotOffset].push_back(offset);
    rows.terms[kSquaredNorm].push_back(self_overlap(simd::Overlap::product, row));
    rows.terms[kAbsoluteNorm].push_back(self_overlap(simd::Overlap::minimum, row));
  }
}

}  // namespace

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
  const auto* dense = std::get_if<MatrixView>(&x);
  const Vector shifts = dense != nullptr ? common_values(*dense) : Vector(m);
  const Vector density = densities(x, shifts);
  for (BlockLayout& layout : layouts) {
    const auto rare =
        std::stable_partition(layout.columns.begin(), layout.columns.end(), [&](Index column) {
          return layout.width() <= kNarrowBlock || density[column] >= kCommonDensity;
        });
    layout.common = rare - layout.columns.begin();
    for (const Index column : layout.columns) {
      const double factor = deviation[column] > 0 ? 1 / deviation[column] : 1;
      layout.factor.push_back(factor);
      layout.shift.push_back(layout.nonnegative ? 0 : shifts[column]);
      layout.offset.push_back((layout.shift.back() - center[column]) * factor);
    }
  }
}

std::vector<BlockRows> read_blocks(const std::vector<BlockLayout>& layouts, IndexSpan wanted,
                                   const Features& x, Index begin, Index end) {
  std::vector<BlockRows> blocks(layouts.size());
  if (const auto* dense = std::get_if<MatrixView>(&x)) {
    for (const Index b : wanted) {
      blocks[b].features.reserve((end - begin) * layouts[b].width());
      blocks[b].values.reserve((end - begin) * layouts[b].width());
      for (Index i = begin; i < end; ++i) {
        append_row(blocks[b], layouts[b], [&](Index f) { return (*dense)(i, f); });
      }
    }
  } else {
    read_sparse(layouts, wanted, std::get<SparseView>(x), begin, end, blocks);
  }
  for (const Index b : wanted) compute_terms(blocks[b], layouts[b]);
  return blocks;
}

}  // namespace smkl::detail
