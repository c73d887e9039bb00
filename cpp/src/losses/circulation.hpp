// Under the softmax, each sample sends an amount from its own class to each other one. That is
// minus its coefficient there, and its own class has the total. A cut needs each class to get as
// much as it sends, or the intercepts would not drop out.
#pragma once

#include "losses/loss.hpp"

namespace smkl::detail {

// Lowers amounts until that holds exactly. They become multiples of a step so coarse that no sum of
// them rounds.
void make_circulation(std::span<const PosedTask> classes, std::span<Vector> v);

}  // namespace smkl::detail
