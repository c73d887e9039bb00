// The exact solver: good models first, then the proof that no swap helps, then the whole proof.
#pragma once

#include "search/conclusion.hpp"

namespace smkl::detail {

// `start` is the model of a subsample, if there is one.
MklResult solve_exact(const Problem& problem, PathMemory& memory, Incumbents& incumbents,
                      const PointPointer& start);

}  // namespace smkl::detail
