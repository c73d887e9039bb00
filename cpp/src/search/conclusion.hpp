// From the best model of a session to its result.
#pragma once

#include "relaxation/session.hpp"

namespace smkl::detail {

// The model and its certificate. The status is `otherwise`, unless that proves or refutes more.
MklResult judge(Session& session, const Evaluation& best, double lower_bound, Status otherwise);

// The same with the history, and with the witness's bound if that is higher.
MklResult conclude(Session& session, const Evaluation& best, double lower_bound, Witness witness,
                   Status otherwise);

}  // namespace smkl::detail
