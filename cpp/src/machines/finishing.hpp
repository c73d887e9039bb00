// Newton's method crawls when few samples lie on the margin, as each that arrives there cuts a step
// short. SMO does not, and it needs only the samples near the margin: the others keep their bounds.
#pragma once

#include "machines/primal_machine.hpp"

namespace smkl::detail {

constexpr Index kSamplesNearMargin = 2048;

// Improves a point round by round, until `is_enough` accepts one or there is no more to gain.
void finish_by_smo(const FactoredTask& task, const Factors& factors, Values weights,
                   MachineState& point, const std::function<bool()>& is_enough, Context& context);

}  // namespace smkl::detail
