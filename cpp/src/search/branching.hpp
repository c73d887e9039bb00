// Which kernels a node branches on: "none of these", or "at least one".
#pragma once

#include "relaxation/restriction.hpp"

namespace smkl::detail {

// The heaviest kernel of a relaxed solution. It wins where relaxations are nearly sparse.
Indices branch_in_or_out(const Restriction& restriction, Values weights);

// The strongest kernels of the rest, with an even share of its strength for each slot; and once the
// rest is gone, the stronger half of the strongest block. It wins where many weak kernels together
// beat any few, as it soon reaches small sets, whose relaxations are tight.
Indices branch_on_set(const Restriction& restriction, Values strengths);

}  // namespace smkl::detail
