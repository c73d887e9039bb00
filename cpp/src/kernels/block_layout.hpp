// Kernels on the same columns share a block, and so share its dot products and distances.
#pragma once

#include "kernels/families.hpp"
#include "kernels/features.hpp"

namespace smkl::detail {

// A sample is stored as (x - shift) * factor. Distances do not depend on the shift, so it is
// chosen to make zeros and to keep norms small; dot products get `offset` added back.
struct BlockLayout {
  Index width() const { return std::ssize(columns); }

  Indices columns;
  Reading reading = {};
  Index common = 0;  // The first columns, which are nonzero often enough to be packed densely.
  bool packs_values = false;  // Whether some kernel reads those as they are,
  bool packs_halves = false;  // and whether one reads their positive and negative parts.
  Vector shift = {};
  Vector center = {};
  Vector factor = {};
  Vector offset = {};
};

// Fills in the shifts, factors and offsets of blocks whose columns are set.
void complete_layouts(std::vector<BlockLayout>& layouts, const Features& x,
                      const ColumnScaling& scaling);

}  // namespace smkl::detail
