// Tests for positive semidefiniteness, on which every upper bound rests. An SVM sees a kernel only
// through vectors that sum to 0, so that is where it is tested: adding a constant changes nothing.
#pragma once

#include <optional>

#include "kernels/view.hpp"

namespace smkl::detail {

// Whether the combination is semidefinite on the samples, up to the rounding of float32.
bool nearly_semidefinite(const Source& source, Terms terms, IndexSpan samples, Context& context);

struct Verdict {
  Indices culprits = {};  // The chosen kernels that keep the combination from being semidefinite.
  bool proved = false;    // That v'Kv >= -sum_i defect[i] v[i]^2 whenever v sums to 0.
  Vector defect = {};     // For each sample of the view. Empty for none.
};

class DefinitenessCheck {
 public:
  using Affordable = std::function<bool(Values defect)>;

  // For many combinations it is cheaper to prove each kernel once than each combination.
  DefinitenessCheck(const KernelView& view, Context& context, bool many_combinations = false);

  // The chosen kernels that are not semidefinite by construction.
  Indices doubtful(Values weights) const;

  // Looks at a few samples, which can find culprits but proves nothing.
  Verdict screen(Values weights) const;

  // Whether those samples show more of a defect than float64 explains.
  bool looks_rounded(Values weights) const;

  // Factorises the whole combination, if it fits the cache, and looks for a defect so small that it
  // is affordable. Failing that, it reports one within a few times the least.
  Verdict prove(Values weights, const Affordable& affordable);

 private:
  Indices culprits_among(Values weights, IndexSpan samples) const;
  std::optional<Vector> defect_from_each(Values weights);

  const KernelView& view_;
  Context& context_;
  // For each kernel once it is tried: its defect, or nothing if rounding does not explain that.
  std::vector<std::optional<Vector>> own_defects_;
};

}  // namespace smkl::detail
