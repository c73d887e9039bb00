// The samples of a block, in the form that kernel evaluation reads.
#pragma once

#include <array>

#include "kernels/block_layout.hpp"
#include "kernels/source.hpp"

namespace smkl::detail {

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

// Some rows of x for each wanted block; the other entries of the result stay empty.
std::vector<BlockRows> read_blocks(const std::vector<BlockLayout>& layouts, IndexSpan wanted,
                                   const Features& x, IndexSpan samples);

// A base quantity by its definition. It is slow, but nothing cancels.
double exact_quantity(const Quantity& quantity, const BlockLayout& layout, const BlockRows& left,
                      Index a, const BlockRows& right, Index b);

}  // namespace smkl::detail
