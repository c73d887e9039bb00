// Features in the forms that kernel evaluation reads. Kernels on the same columns share a block,
// and so share its dot products and distances.
#pragma once

#include <array>

#include "kernels/source.hpp"
#include "smkl/kernels.hpp"

namespace smkl::detail {

// A sample is stored as (x - shift) * factor. Distances do not depend on the shift, so it is
// chosen to make zeros and to keep norms small; dot products get `offset` added back.
struct BlockLayout {
  Index width() const { return std::ssize(columns); }

  Indices columns;
  Reading reading = {};
  Index common = 0;  // The first columns, which are nonzero often enough to be packed densely.
  Vector shift = {};
  Vector center = {};
  Vector factor = {};
  Vector offset = {};
};

// The most that any of some rows reach.
struct Extent {
  void include(const Extent& other);

  std::array<double, kSampleTerms> terms = {};
  double own_product = 0;  // Of a sample with itself.
  double inflation = 0;
  Index entries = 0;
};

struct BlockRows {
  simd::SparseRow row(Index i) const { return entries(starts[i], starts[i + 1]); }
  simd::SparseRow common_part(Index i) const { return entries(starts[i], splits[i]); }
  simd::SparseRow rare_part(Index i) const { return entries(splits[i], starts[i + 1]); }
  simd::SparseRow entries(Index begin, Index end) const {
    return {features.data() + begin, values.data() + begin, end - begin};
  }
  Index size() const { return std::ssize(splits); }

  Indices starts{0};
  Indices splits;
  std::vector<std::int32_t> features;
  Vector values;
  Vector given;  // The same entries as the caller gave them.
  std::array<Vector, kSampleTerms> terms;
  Vector inflation;  // (|stored| + |offset|) / |stored + offset|
  Extent extent;
};

Index n_rows(const Features& x);
Index n_columns(const Features& x);
double entry_of(const Features& x, Index row, Index column);

// Rejects a malformed view.
void check_layout(const Features& x);

// Fills in the shifts, factors and offsets of blocks whose columns are set.
void complete_layouts(std::vector<BlockLayout>& layouts, const Features& x,
                      const ColumnScaling& scaling);

// Some rows of x for each wanted block; the other entries of the result stay empty.
std::vector<BlockRows> read_blocks(const std::vector<BlockLayout>& layouts, IndexSpan wanted,
                                   const Features& x, IndexSpan samples);

// A base quantity by its definition. It is slow, but nothing cancels.
double exact_quantity(const Quantity& quantity, const BlockLayout& layout, const BlockRows& left,
                      Index a, const BlockRows& right, Index b);

}  // namespace smkl::detail
