// The two ways to choose kernels.
#pragma once

#include "relaxation/relaxer.hpp"

namespace smkl::detail {

MklResult solve_alternating(Session& session);
MklResult solve_exact(Session& session, Relaxer& relaxer, const PointPointer& rehearsed);

}  // namespace smkl::detail
