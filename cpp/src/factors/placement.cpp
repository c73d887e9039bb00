#include "factors/placement.hpp"

namespace smkl::detail {
namespace {

constexpr Index kSamplesPerItem = 4096;

// Cells pay if they take the place of most samples' rows, or of thousands.
Interpolation cells_if_worthwhile(const KernelView& view, Index kernel) {
  const Line line = view.source->line(view.members[kernel], view.ids);
  if (line.values.empty()) return {};
  Interpolation found = interpolate(line);
  Index saved = 0;
  for (const Cell& cell : found.cells) saved += cell.count - Cell::kNodes;
  return saved >= std::min(view.n_samples() * 3 / 5, kSamplesPerItem) ? std::move(found)
                                                                      : Interpolation();
}

}  // namespace

Placement::Placement(const KernelView& view, Index kernel, bool may_interpolate,
                     Representatives& rows) {
  const Index n = view.n_samples();
  Interpolation found = may_interpolate ? cells_if_worthwhile(view, kernel) : Interpolation();
  cells_ = std::move(found.cells);
  offsets_ = std::move(found.offsets);
  interpolation_error_ = found.error;
  row_of_ = cells_.empty() ? std::vector<std::int32_t>(n, -1) : std::move(found.cell_of);
  for (const Cell& cell : cells_) {
    rows.samples.insert(rows.samples.end(), cell.nodes.begin(), cell.nodes.end());
    rows.counts.insert(rows.counts.end(), Cell::kNodes, real(cell.count) / Cell::kNodes);
    roundings_ = std::max(roundings_, cell.count);
  }
  const Indices alone = where(n, [&](Index i) { return row_of_[i] < 0; });
  for (std::int32_t& row : row_of_) row *= Cell::kNodes;
  const Indices twins = view.source->twins(view.members[kernel], gather(view.ids, alone));
  for (Index a = 0; a < std::ssize(alone); ++a) {
    if (twins[a] == a) {
      rows.samples.push_back(alone[a]);
      rows.counts.push_back(0);
    }
    const std::int32_t row = row_of_[alone[a]] =
        twins[a] == a ? std::int32_t(rows.samples.size() - 1) : row_of_[alone[twins[a]]];
    roundings_ = std::max(roundings_, Index(++rows.counts[row]));
  }
  n_rows_ = std::ssize(rows.samples);
  if (n_rows_ == n && cells_.empty()) row_of_ = std::vector<std::int32_t>();
  roundings_ = std::min(roundings_, samples_per_part() + n / samples_per_part()) + 2 * Cell::kNodes;
}

// Each part has sums of its own, which serves the threads and keeps rounding small.
Index Placement::samples_per_part() const { return std::max(kSamplesPerItem, 4 * n_rows_); }

void Placement::add_values(const double* rows, IndexSpan samples, double* out) const {
  if (!row_of_.empty()) return simd::ops().add_from_rows(placed(samples), rows, out);
  for (const Index sample : samples) *out++ += rows[sample];
}

void Placement::add_values(const double* rows, IndexSpan samples, double* out,
                           Context& context) const {
  const double cycles = real(std::ssize(samples)) * (2 + cycles_per_sample());
  context.parallel_for(ceil_div(std::ssize(samples), kSamplesPerItem), cycles, [&](Index item) {
    add_values(rows, slice(samples, item * kSamplesPerItem, kSamplesPerItem),
               out + item * kSamplesPerItem);
  });
}

void Placement::sum_by_row(Spread v, double* sums, Context& context) const {
  const Index step = samples_per_part();
  const Index parts = std::max<Index>(1, ceil_div(std::ssize(v.samples), step));
  double* const others = context.scratch(3).reserve((parts - 1) * n_rows_);
  const double cycles = real(std::ssize(v.samples)) * (4 + 2 * cycles_per_sample());
  context.parallel_for(parts, cycles, [&](Index part) {
    double* own = part == 0 ? sums : others + (part - 1) * n_rows_;
    std::fill_n(own, n_rows_, 0.0);
    const IndexSpan samples = slice(v.samples, part * step, step);
    const double* values = v.values.data() + part * step;
    if (!row_of_.empty()) return simd::ops().add_to_rows(placed(samples), values, own);
    for (const Index sample : samples) own[sample] += *values++;
  });
  for (Index part = 1; part < parts; ++part)
    add_scaled(1, others + (part - 1) * n_rows_, sums, n_rows_);
}

}  // namespace smkl::detail
