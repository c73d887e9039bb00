// Newton's method on the free variables of an SVM.
#pragma once

#include "svm/row_cache.hpp"
#include "svm/variables.hpp"

namespace smkl::detail {

// New values for the free variables, whose rows must be fetched. Each step heads for the minimum
// over them; a variable that meets its bound stays there, and the rest go on for about `cycles`.
Vector newton_point(const Variables& state, const RowCache& rows, IndexSpan free, double cycles,
                    Buffer& storage, Context& context);

}  // namespace smkl::detail
