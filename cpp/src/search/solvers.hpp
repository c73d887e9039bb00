// The two ways to choose kernels.
#pragma once

#include "relaxation/session.hpp"

namespace smkl::detail {

MklResult solve_alternating(Session& session);
MklResult solve_exact(Session& session);

}  // namespace smkl::detail
