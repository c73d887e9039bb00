// From an evaluation and a lower bound to a result, with the status that they prove.
#pragma once

#include "kernels/definiteness.hpp"
#include "machines/oracle.hpp"
#include "smkl/mkl.hpp"

namespace smkl::detail {

// The model of an evaluation, whose objective is its primal value plus a penalty.
MklResult result_of(const Evaluation& evaluation, const Oracle& oracle, double penalty = 0);

// Sets the gap from the objective and the bound.
void set_bound(MklResult& result, double lower_bound);

// For methods that never claim optimality: the status is `otherwise`, unless a look at the chosen
// kernels finds an indefinite one.
void screen(MklResult& result, Status otherwise, const KernelView& view, Context& context);

// Charges the chosen kernels' defect to the objective of a result that was made from `best`. The
// status is `otherwise`, unless a chosen kernel is indefinite or the gap is within tol.
void certify(MklResult& result, const Evaluation& best, double tol, Status otherwise,
             Oracle& oracle, DefinitenessCheck& check);

// Runs solve(aim), which narrows the gap to `aim` and certifies it against tol. If only the defect
// then stands in the way, it runs again and leaves room for that.
MklResult leaving_room_for_defect(double tol, const std::function<MklResult(double aim)>& solve);

}  // namespace smkl::detail
