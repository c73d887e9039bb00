#include "kernels/panel.hpp"

#include "kernels/cancellation.hpp"

namespace smkl::detail {

Panel::Panel(const BlockRows& block, const BlockLayout& layout, IndexSpan samples)
    : size(std::ssize(samples)),
      tile(layout.width() - layout.common > 2000 ? kWideTile : kNarrowTile),
      common_(layout.common) {
  for (Index kind = 0; kind < kSampleTerms; ++kind) {
    terms[kind] = gather(block.terms[kind], samples);
    terms[kind].resize(round_up(size, simd::kStrip));
  }
  lossy.resize(tiles());
  for (Index c = 0; c < size; ++c) {
    if (CancellationGuard::is_lossy(block, samples[c])) lossy[c / tile].push_back(c % tile);
  }
  if (layout.packs_values) pack_strips(block, samples, false);
  if (layout.packs_halves) pack_strips(block, samples, true);
  if (common_ < layout.width()) pack_columns(block, layout.width(), samples);
}

void Panel::pack_strips(const BlockRows& block, IndexSpan samples, bool in_halves) {
  const Index width = (in_halves ? 2 : 1) * common_;
  const Index count = round_up(size, simd::kStrip) * width;
  double* packed = (in_halves ? halves_ : strips_).reserve(count);
  std::fill_n(packed, count, 0.0);
  for (Index c = 0; c < size; ++c) {
    const simd::SparseRow row = block.common_part(samples[c]);
    double* slot = packed + (c - c % simd::kStrip) * width + c % simd::kStrip;
    for (Index e = 0; e < row.size; ++e) {
      const double value = row.values[e];
      const Index place = in_halves ? 2 * row.features[e] + (value < 0 ? 1 : 0) : row.features[e];
      slot[place * simd::kStrip] = in_halves ? std::abs(value) : value;
    }
  }
}

void Panel::pack_columns(const BlockRows& block, Index width, IndexSpan samples) {
  for (Index begin = 0; begin < size; begin += tile) {
    const IndexSpan members = samples.subspan(begin, std::min(tile, size - begin));
    CompressedTile& packed = compressed_.emplace_back();
    packed.starts.assign(width + 1, 0);
    for (const Index sample : members) {
      const simd::SparseRow row = block.rare_part(sample);
      for (Index e = 0; e < row.size; ++e) ++packed.starts[row.features[e] + 1];
    }
    std::partial_sum(packed.starts.begin(), packed.starts.end(), packed.starts.begin());
    packed.samples.resize(packed.starts.back());
    packed.values.resize(packed.starts.back());
    std::vector<std::int32_t> next = packed.starts;
    for (std::int32_t c = 0; c < std::ssize(members); ++c) {
      const simd::SparseRow row = block.rare_part(members[c]);
      for (Index e = 0; e < row.size; ++e) {
        const Index at = next[row.features[e]]++;
        packed.samples[at] = c;
        packed.values[at] = row.values[e];
      }
    }
  }
}

void Panel::overlaps(simd::Overlap kind, const BlockRows& block, IndexSpan rows, Index tile_index,
                     double* out) const {
  const simd::Ops& ops = simd::ops();
  const Index begin = tile_index * tile;
  const Index count = std::ssize(rows);
  simd::SparseRow parts[kMaxRows];
  for (Index r = 0; r < count; ++r) parts[r] = block.common_part(rows[r]);
  const bool in_halves = kind == simd::Overlap::minimum;
  const Index width = (in_halves ? 2 : 1) * common_;
  ops.overlap_strips(kind, parts, count, (in_halves ? halves_ : strips_).data() + begin * width,
                     width, ceil_div(std::min(tile, size - begin), simd::kStrip), out, tile);
  if (compressed_.empty()) return;
  const CompressedTile& packed = compressed_[tile_index];
  for (Index r = 0; r < count; ++r) {
    const simd::SparseRow rare = block.rare_part(rows[r]);
    if (rare.size > 0)
      ops.overlap_columns(kind, rare, packed.starts.data(), packed.samples.data(),
                          packed.values.data(), out + r * tile);
  }
}

}  // namespace smkl::detail
