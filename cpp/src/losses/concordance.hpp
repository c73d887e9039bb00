// Harrell's C: how often the sample whose event came first has the higher risk.
#pragma once

#include "runtime/arrays.hpp"
#include "smkl/svm.hpp"

namespace smkl::detail {

// The weight of the pairs that are in order, with ties in risk as half, and of all that can be
// compared. A pair weighs the product of its samples' weights.
std::pair<double, double> concordance(const Task& task, Values risks);

}  // namespace smkl::detail
