// Some samples of a block, transposed and cut into tiles: the common features as dense strips for
// vector code, and the rare ones as compressed columns.
#pragma once

#include "kernels/feature_block.hpp"

namespace smkl::detail {

struct Panel {
  static constexpr Index kNarrowTile = 128;
  // Each rare feature costs a look-up in every tile, so many of them call for fewer tiles.
  static constexpr Index kWideTile = 1024;
  static constexpr Index kMaxRows = 16;

  Panel(const BlockRows& block, const BlockLayout& layout, IndexSpan samples);
  Index tiles() const { return ceil_div(size, tile); }

  // Writes the overlaps of up to kMaxRows rows with one tile, a row every `tile` doubles.
  void overlaps(simd::Overlap kind, const BlockRows& block, IndexSpan rows, Index tile_index,
                double* out) const;

  Index size;
  Index tile;
  std::array<Vector, kSampleTerms> terms;
  std::vector<Indices> lossy;  // For each tile, the positions in it whose dot products cancel.

 private:
  void pack_strips(const BlockRows& block, IndexSpan samples, bool in_halves);
  void pack_columns(const BlockRows& block, Index width, IndexSpan samples);

  struct CompressedTile {
    std::vector<std::int32_t> starts;
    std::vector<std::int32_t> samples;
    Vector values;
  };
  Index common_;
  Buffer strips_;
  Buffer halves_;
  std::vector<CompressedTile> compressed_;
};

}  // namespace smkl::detail
