// Features in the forms that kernel evaluation reads. Kernels on the same columns share a block,
// and so share its dot products and distances.
#pragma once

#include <array>

#include "kernels/source.hpp"
#include "smkl/kernels.hpp"

namespace smkl::detail {

// The per-sample number that turns an overlap into a kernel's argument.
enum SampleTerm { kDotOffset, kSquaredNorm, kAbsoluteNorm, kSampleTerms };

// A sample is stored as (x - shift) * factor. Distances do not depend on the shift, so it is
// chosen to make zeros and to keep norms small; dot products get `offset` added back.
struct BlockLayout {
  Index width() const { return std::ssize(columns); }

  Indices columns;
  bool nonnegative = false;  // For chi2, which allows no shift.
  Vector shift;
  Vector factor;
  Vector offset;
};

struct BlockRows {
  simd::SparseRow row(Index i) const {
    return {features.data() + starts[i], values.data() + starts[i], starts[i + 1] - starts[i]};
  }
  double entries_per_row() const { return real(starts.back()) / real(std::ssize(starts) - 1); }

  Indices starts{0};
  std::vector<std::int32_t> features;
  Vector values;
  std::array<Vector, kSampleTerms> terms;
};

// Some samples of a block, transposed and cut into tiles.
struct Panel {
  static constexpr Index kDenseTile = 128;
  static constexpr Index kCompressedTile = 1024;

  Panel(const BlockRows& rows, Index block_width, IndexSpan samples);
  Index tiles() const { return ceil_div(size, tile); }

  // Writes the overlaps of `rows` with one tile, a row every `tile` doubles.
  void overlaps(simd::Overlap kind, std::span<const simd::SparseRow> rows, Index tile_index,
                double* out) const;

  Index size;
  Index width;
  bool compressed;
  Index tile;
  std::array<Vector, kSampleTerms> terms;

 private:
  void pack_strips(const BlockRows& rows, IndexSpan samples);
  void pack_columns(const BlockRows& rows, IndexSpan samples);

  struct CompressedTile {
    std::vector<std::int32_t> starts;
    std::vector<std::int32_t> samples;
    Vector values;
  };
  Buffer strips_;
  std::vector<CompressedTile> compressed_tiles_;
};

Index n_rows(const Features& x);
Index n_columns(const Features& x);

// Rejects a malformed view.
void check_layout(const Features& x);

// Fills in the shifts, factors and offsets of blocks whose columns are set.
void complete_layouts(std::vector<BlockLayout>& layouts, const Features& x,
                      const ColumnScaling& scaling);

// Rows [begin, end) of x for each wanted block; the other entries of the result stay empty.
std::vector<BlockRows> read_blocks(const std::vector<BlockLayout>& layouts, IndexSpan wanted,
                                   const Features& x, Index begin, Index end);

}  // namespace smkl::detail
