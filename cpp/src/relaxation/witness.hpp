// Coefficients from which anyone can check the root's bound. Each is judged on its own, so that
// whoever checks it finds the same number.
#pragma once

#include "relaxation/pricing.hpp"

namespace smkl::detail {

// From the cuts behind a bound.
Witness witness_of(const Session& session, const Bound& bound);

// From a cut on all kernels, after its coefficients have shrunk by the best factor.
Witness witness_of(const Session& session, Cut cut);

// The same for a cut that was priced on factors. The kernels that decide it are priced exactly.
Witness witness_of(const Session& session, const Pricer& pricer, const PartialCut& priced,
                   const std::vector<Vector>& coefficients);

}  // namespace smkl::detail
