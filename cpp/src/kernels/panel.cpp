#include "kernels/feature_block.hpp"

namespace smkl::detail {
namespace {

// A scattered update costs about as much as a dozen vector lanes. Very wide blocks are compressed
// sooner, so that a sparse matrix is never made dense.
bool worth_compressing(const BlockRows& rows, Index width) {
  const double density = rows.entries_per_row() / real(width);
  return width > 32 && density < (width > 2000 ? 0.4 : 0.08);
}

}  // namespace

Panel::Panel(const BlockRows& rows, Index block_width, IndexSpan samples)
    : size(std::ssize(samples)),
      width(block_width),
      compressed(worth_compressing(rows, block_width)),
      tile(compressed ? kCompressedTile : kDenseTile) {
  for (Index kind = 0; kind < kSampleTerms; ++kind) {
    terms[kind] = gather(rows.terms[kind], samples);
    terms[kind].resize(round_up(size, simd::kStrip));
  }
  if (compressed) {
    pack_columns(rows, samples);
  } else {
    pack_strips(rows, samples);
  }
}

void Panel::pack_strips(const BlockRows& rows, IndexSpan samples) {
  const Index count = round_up(size, simd::kStrip) * width;
  double* packed = strips_.reserve(count);
  std::fill_n(packed, count, 0.0);
  for (Index c = 0; c < size; ++c) {
    const simd::SparseRow row = rows.row(samples[c]);
    double* slot = packed + (c - c % simd::kStrip) * width + c % simd::kStrip;
    for (Index e = 0; e < row.size; ++e) slot[row.features[e] * simd::kStrip] = row.values[e];
  }
}

void Panel::pack_columns(const BlockRows& rows, IndexSpan samples) {
  for (Index begin = 0; begin < size; begin += tile) {
    const IndexSpan members = samples.subspan(begin, std::min(tile, size - begin));
    CompressedTile& packed = compressed_tiles_.emplace_back();
    packed.starts.assign(width + 1, 0);
    for (const Index sample : members) {
      const simd::SparseRow row = rows.row(sample);
      for (Index e = 0; e < row.size; ++e) ++packed.starts[row.features[e] + 1];
    }
    std::partial_sum(packed.starts.begin(), packed.starts.end(), packed.starts.begin());
    packed.samples.resize(packed.starts.back());
    packed.values.resize(packed.starts.back());
    std::vector<std::int32_t> next = packed.starts;
    for (std::int32_t c = 0; c < std::ssize(members); ++c) {
      const simd::SparseRow row = rows.row(members[c]);
      for (Index e = 0; e < row.size; ++e) {
        const Index at = next[row.features[e]]++;
        packed.samples[at] = c;
        packed.values[at] = row.values[e];
      }
    }
  }
}

void Panel::overlaps(simd::Overlap kind, std::span<const simd::SparseRow> rows, Index tile_index,
                     double* out) const {
  const Index begin = tile_index * tile;
  const Index strips = ceil_div(std::min(tile, size - begin), simd::kStrip);
  if (!compressed) {
    simd::ops().overlap_strips(kind, rows.data(), std::ssize(rows), strips_.data() + begin * width,
                               width, strips, out, tile);
    return;
  }
  const CompressedTile& packed = compressed_tiles_[tile_index];
  for (const simd::SparseRow& row : rows) {
    std::fill_n(out, strips * simd::kStrip, 0.0);
    simd::ops().overlap_columns(kind, row, packed.starts.data(), packed.samples.data(),
                                packed.values.data(), out);
    out += tile;
  }
}

}  // namespace smkl::detail
