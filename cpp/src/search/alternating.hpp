// Algorithm 1 of the paper.
#pragma once

#include "search/conclusion.hpp"

namespace smkl::detail {

MklResult solve_alternating(const Problem& problem, PathMemory& memory, Incumbents& incumbents);

}  // namespace smkl::detail
