// From the best model of a search to its result.
#pragma once

#include "search/history.hpp"
#include "search/path_memory.hpp"

namespace smkl::detail {

// The model and its certificate. The status is `otherwise`, unless that proves or refutes more.
MklResult judge(const Problem& problem, PathMemory& memory, const Evaluation& best,
                double lower_bound, Status otherwise);

// The same with the history, and with the witness's bound if that is higher.
MklResult conclude(const Problem& problem, PathMemory& memory, const Evaluation& best,
                   double lower_bound, Witness witness, Status otherwise, const History& history);

}  // namespace smkl::detail
