// Models on the pivots of factors, and what is proved about them on the kernels themselves.
#pragma once

#include "machines/oracle.hpp"

namespace smkl::detail {

// `factors` are fine ones of the kernels that have weight.
std::vector<Expansion> expansions_of(const Evaluation& model, const Factors& factors,
                                     const std::vector<Task>& tasks, Context& context);

// The norms and the loss of such a model, from above.
double primal_value(const std::vector<Expansion>& expansions, Values weights, const Oracle& oracle,
                    Context& context);

// A cut for the whole kernels, in a time that is linear in the samples. The coefficients are taken
// in groups, and the more groups it takes, the weaker it is.
Cut cut_in_groups(const std::vector<Vector>& coefficients, const Oracle& oracle, Context& context);

}  // namespace smkl::detail
