// Coefficients from which anyone can check the root's bound. Each is judged on its own, so that
// whoever checks it finds the same number.
#pragma once

#include "relaxation/cut_pool.hpp"
#include "relaxation/pricing.hpp"

namespace smkl::detail {

// From the cuts behind a bound.
Witness witness_of(const Problem& problem, const Oracle& oracle, const Bound& bound);

// From a cut on all kernels, after its coefficients have shrunk by the best factor.
Witness witness_of(const Problem& problem, Cut cut);

// The same for a cut that was priced on factors. The kernels that decide it may be priced exactly.
Witness witness_of(const Problem& problem, const Pricer& pricer, const PartialCut& priced,
                   const std::vector<Vector>& coefficients);

}  // namespace smkl::detail
