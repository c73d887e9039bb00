// Newton's method on the free variables of an SVM.
#pragma once

#include "machines/row_cache.hpp"
#include "machines/variables.hpp"

namespace smkl::detail {

// How many variables to move at once under a kernel of this rank.
inline Index newton_block(Index rank) { return rank + rank / 2 + 24; }
inline bool worth_splitting(Index size, Index rank) { return size > 2 * newton_block(rank); }

struct NewtonPoint {
  Vector x;    // Empty if the variables are worth splitting into blocks.
  Index rank;  // Of the kernel on these variables, numerically.
};

// New values for the free variables, whose rows must be fetched. Each step heads for the minimum
// over them; a variable that meets its bound stays there, and the rest go on for about `cycles`.
NewtonPoint newton_point(const Variables& state, const RowCache& rows, IndexSpan free,
                         double cycles, Buffer& storage, Context& context);

}  // namespace smkl::detail
