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
  pack_strips(block, samples);
  if (common_ < layout.width()) pack_columns(block, layout.width(), samples);
}

void Panel::pack_strips(const BlockRows& block, IndexSpan samples) {
  const Index count = round_up(size, simd::kStrip) * common_;
  double* packed = strips_.reserve(count);
  std::fill_n(packed, count, 0.0);
  for (Index c = 0; c < size; ++c) {
    const simd::SparseRow row = block.common_part(samples[c]);
    double* slot = packed + (c - c % simd::kStrip) * common_ + c % simd::kStrip;
    for (Index e = 0; e < row.size; ++e) slot[row.features[e] * simd::kStrip] = row.values[e];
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
  ops.overlap_strips(kind, parts, count, strips_.data() + begin * common_, common_,
                     ceil_div(std::min(tile, size - begin), simd::kStrip), out, tile);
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
