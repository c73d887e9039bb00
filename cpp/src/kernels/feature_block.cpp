#include "kernels/feature_block.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// Sparse rows are searched for up to so many columns, and scanned for more.
constexpr Index kMostToSearch = 16;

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
      append(rows, layout, f, entry_of(x, i, layout.columns[f]));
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
